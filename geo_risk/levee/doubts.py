"""Inputs that can be computed with, but would give a plausible wrong number."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from geo_risk.errors import Problems, listing
from geo_risk.levee.limit_states import CrossSection
from geo_risk.levee.lines import Lines, Remarks
from geo_risk.levee.section import Site, Works
from geo_risk.levee.settings import LeveeSettings
from geo_risk.levee.variables import QUANTITIES, implausible
from geo_risk.levee.water import WeibullLevels

POOR_FIT = 1.5
# No river levee stands this many metres clear of its highest flood, or holds back so much water.
_TOO_TALL = 20.0
# A normal variable passes this many standard deviations once in a thousand times.
_ONE_IN_A_THOUSAND = 3.09
# b / a of the length effect for piping.
_ONE_STRETCH = 750
_BERM = ("berm_width", "berm_height")
# Means that are possible, but far more often a slip of the unit: from, to, and what to ask.
_UNLIKELY = {
    "d70": (0.002, math.inf, "coarser than sand", "Is it in mm? Give it in m"),
    "permeability": (0.01, math.inf, "that of clean gravel", "Is it in cm/s or m/day? Give it in m/s"),
    "friction_angle": (0, 1.1, "next to nothing", "Is it in radians, or a tangent? Give it in degrees"),
    "cohesion": (200, math.inf, "that of rock", "Is it in Pa or psf? Give it in kPa"),
    "land_slope": (0, 1, "steeper than 45°", "Give the width for each metre of height"),
    "river_slope": (0, 1, "steeper than 45°", "Give the width for each metre of height"),
}
_DATUM = "Check that the levels share one datum and unit."


def doubt_site(site: Site, design_return_period: float) -> Iterator[str]:
    """Yield messages in which `{}` stands for the sections."""
    table = site.table
    if isinstance(site.levels, WeibullLevels) and np.abs(
        site.levels.rarity(table.levels) - table.rarities
    ).max() > math.log(POOR_FIT):
        yield (
            f"The Weibull curve misses a given return period by over {POOR_FIT:g} times for {{}}. "
            'Set water_level_model = "table" to follow the table.'
        )
    if site.levels is table and table.levels[-1] - table.levels[-2] < 1e-6:
        yield (
            "The two rarest floods have the same level for {}, so the river is taken never to rise above it. "
            "If it can, remove the last or add a rarer flood."
        )
    for level, _ in site.history:
        if site.levels.rarity(level) > math.log(1e5) or level < table.levels[0] - _TOO_TALL / 2:
            yield f"A past flood in {{}} is far outside the table of water levels. {_DATUM}"
    design_level = float(site.levels.level(math.log(design_return_period)))
    for scenario in site.scenarios:
        yield from _doubt_levels(scenario.section, site)
        yield from _doubt_soils(scenario.section, site.modes, design_level)


def _doubt_levels(section: CrossSection, site: Site) -> Iterator[str]:
    given = {name: section.mean(name) for name in ("crest", "land_level") if name in section.variables}
    if "crest" in given and site.levels.exceedance(given["crest"]) > 0.5:
        yield f"The river passes the crest in most years in {{}}. {_DATUM}"
    for name, level in given.items():
        if abs(level - site.table.levels[-1]) > _TOO_TALL:
            yield f"{name} is over {_TOO_TALL:g} m from the highest water level in {{}}. {_DATUM}"
    if len(given) == 2 and given["land_level"] > given["crest"]:
        yield f"The land is above the crest in {{}}. {_DATUM}"


def _doubt_soils(section: CrossSection, modes: Sequence[str], design_level: float) -> Iterator[str]:
    for name in (name for mode in modes for name in section.inputs(mode) if name in section.variables):
        variable = section.variables[name]
        if name in _UNLIKELY and _UNLIKELY[name][0] < variable.mean < _UNLIKELY[name][1]:
            yield "{} is {} in {{}}. {}.".format(name, *_UNLIKELY[name][2:])
        if QUANTITIES[name].possible[0] > 0 and variable.sd > 2 * variable.mean:
            yield (
                f"The sd of {name} is over twice its mean in {{}}. An sd in the study is in our unit, "
                "whatever a table's `units`."
            )
        if (
            variable.distribution == "normal"
            and variable.mean - _ONE_IN_A_THOUSAND * variable.sd < QUANTITIES[name].possible[0] - 1e-9
        ):
            yield (
                f"As a normal variable, {name} often falls below what is possible in {{}}, "
                "and is held at that limit. Make it lognormal."
            )
    if "slip" in modes and _half_a_berm(section):
        yield "The berm in {} has only a width or only a height, and was left out. Give berm_width and berm_height."
    if "slip" in modes and section.rules.slip == "response_surface":
        head = max(design_level - section.mean("land_level"), 0.0)
        derived = {"head": head, "hydraulic_gradient": head / section.mean("base_width")}
        for name, (mean, sd) in section.rules.standards.items():
            if abs((derived[name] if name in derived else section.mean(name)) - mean) > 3 * sd:
                when = " in the design flood" * (name in derived)
                yield (
                    f"The slip polynomial is stretched for {{}}: "
                    f"{name}{when} is over three standard deviations from its mean in `standardise`."
                )


def used_variables(sites: Sequence[Site]) -> list[str]:
    used = {
        name for site in sites for each in site.scenarios for mode in site.modes for name in each.section.inputs(mode)
    }
    return [name for name in QUANTITIES if name in used]


def doubt_settings(settings: LeveeSettings, measures: Mapping[str, Works], sites: Sequence[Site]) -> Iterator[str]:
    used = used_variables(sites)
    if settings.section_length > _ONE_STRETCH and any("piping" in site.modes for site in sites):
        yield (
            f"A section over {_ONE_STRETCH} m long holds several weak spots but counts as one, "
            "so the whole levee's chances are too low. Shorten `section_length`."
        )
    if idle := [name for name in settings.variables if name not in used]:
        yield f"levee.variables: no assessed mode uses {listing(idle, 20)}."
    for name in ("crest", "land_level"):
        if name in settings.variables and settings.variables[name].cov:
            yield f"levee.variables.{name}: a cov of a level depends on its datum. Give an sd."
    for key, works in measures.items():
        if idle := sorted(works.names - set(used)):
            yield f"levee.measures.{key}: no assessed mode uses {listing(idle)}, so changing that gains nothing."


def refuse_impossible_works(measures: Mapping[str, Works], sites: Mapping[int, Site], lines: Lines) -> None:
    problems = Problems()
    for key, works in measures.items():
        faults = (
            f"on {lines.names[number]} {fault}"
            for number, site in sites.items()
            for scenario in site.scenarios
            for fault in _faults(works.on(scenario.section), works, site.modes)
        )
        if fault := next(faults, None):
            problems.add(f"levee.measures.{key}: {fault}")
    problems.raise_any()


def _faults(changed: CrossSection, works: Works, modes: Sequence[str]) -> Iterator[str]:
    for name in sorted(works.names & changed.variables.keys()):
        if fault := implausible(name, changed.mean(name)):
            yield f"it makes {name} impossible: {fault}"
    for mode in modes:
        if lacking := changed.lacking(mode):
            yield f"{mode} would then need {listing(lacking)}. Add that, or change the measure."
    if "slip" in modes and works.names & set(_BERM) and _half_a_berm(changed):
        yield "its berm has only a width or only a height. Give both berm_width and berm_height."


def _half_a_berm(section: CrossSection) -> bool:
    return len({section.mean(name) > 0 for name in _BERM}) > 1


def doubt_slopes(sites: Sequence[Site | None], crest_offsets: np.ndarray, lines: Lines, remarks: Remarks) -> None:
    """A crest at one end of a section is compared with the water at its middle, which matters on a steep river."""
    levels = np.array([float(site.levels.level(math.log(100))) if site else np.nan for site in sites])
    for levee in (each for each in lines.levees if len(each.middles) > 1):
        shifts = np.abs(np.gradient(levels[levee.sections], levee.middles) * crest_offsets[levee.sections])
        for number, shift in zip(levee.sections, shifts, strict=True):
            if (site := sites[number]) and site.levels.rarity(levels[number] + shift) > math.log(100 * POOR_FIT):
                remarks.add(
                    "The river slopes so much between the lowest surveyed crest and the middle of "
                    "{} that the chance of "
                    f"overflow may be over {POOR_FIT:g} times off. Shorten `section_length`.",
                    number,
                )

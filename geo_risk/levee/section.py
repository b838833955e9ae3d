"""All that is worked out for one section: its estimate, its safety factors, and what each measure would do."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.errors import InputError, suggestion
from geo_risk.levee.estimator import IMPOSSIBLE_HISTORY, Estimate, Method, Problem, Scenario, estimate
from geo_risk.levee.limit_states import MODES, OBSERVATIONS, CrossSection, Rules
from geo_risk.levee.losses import RARITIES, LossCurve
from geo_risk.levee.variables import QUANTITIES, Variable, implausible, unusable_spread
from geo_risk.levee.water import Levels, TableLevels, extended


@dataclass(frozen=True)
class Works:
    """What a measure does to the means: multiplies, then adds, then brings them within limits."""

    multiply: Mapping[str, float] = field(default_factory=dict)
    add: Mapping[str, float] = field(default_factory=dict)
    at_least: Mapping[str, float] = field(default_factory=dict)
    at_most: Mapping[str, float] = field(default_factory=dict)

    @property
    def names(self) -> set[str]:
        return {*self.multiply, *self.add, *self.at_least, *self.at_most}

    def on(self, section: CrossSection) -> CrossSection:
        variables = dict(section.variables)
        for name in self.names:
            if name in variables or QUANTITIES[name].default is not None:
                before, factor = variables.get(name) or Variable(section.mean(name)), self.multiply.get(name, 1.0)
                mean = before.mean * factor + self.add.get(name, 0.0)
                mean = min(max(mean, self.at_least.get(name, -math.inf)), self.at_most.get(name, math.inf))
                if before.distribution == "lognormal" and mean < before.mean * factor:
                    # Moved down, it would take values below 0.
                    factor = max(mean, 0.0) / before.mean if before.mean else factor
                if (mean, factor) != (before.mean, 1.0):
                    variables[name] = before.changed(factor, mean - before.mean * factor)
        return replace(section, variables=variables)


@dataclass(frozen=True)
class Site:
    """One section's inputs. `table` is its water levels as given, with `discharges`; `levels` is the model of them."""

    scenarios: Sequence[Scenario]
    modes: Sequence[str]
    table: TableLevels
    levels: Levels
    known: tuple[float, float]
    discharges: Floats | None = None
    history: Sequence[tuple[float, str]] = ()
    losses: LossCurve | None = None
    losses_by_period: bool = False
    keeps_fragility: bool = False

    def losses_by_rarity(self) -> Floats | None:
        return self.losses(self._flood_sizes()) if self.losses else None

    def chance_of_least_loss(self) -> float:
        """Return the yearly chance of a flood whose loss is known, and not just held at the first value."""
        if not self.losses or self.losses.logistic or not self.losses.losses[0] or len(self.losses.losses) == 1:
            return 1.0
        return math.exp(-float(np.interp(self.losses.sizes[0], self._flood_sizes(), RARITIES)))

    def _flood_sizes(self) -> Floats:
        if self.losses_by_period or self.discharges is None:
            return RARITIES
        return np.maximum(extended(self.levels.level(RARITIES), self.table.levels, self.discharges), 0)


@dataclass(frozen=True)
class Assessment:
    """`after` holds what is left and what is gained under each measure that changes anything."""

    estimate: Estimate
    safety_factors: Mapping[str, float]
    surface_error: float
    after: Mapping[str, Estimate]
    is_result: ClassVar[bool] = True


def assess(
    site: Site | None, method: Method, design_return_period: float, measures: Mapping[str, Works]
) -> Assessment | None:
    if site is None:
        return None
    problem = Problem(site.scenarios, site.modes, site.levels, site.history, site.losses_by_rarity(), site.known)
    found = estimate(problem, method)
    if found.values["history"] < IMPOSSIBLE_HISTORY:
        problem = replace(problem, history=())
    after = {}
    for name, works in measures.items():
        changed = [Scenario(each.weight, works.on(each.section), each.section) for each in site.scenarios]
        if any(each.changes(mode) for each in changed for mode in site.modes):
            after[name] = _in_proportion(estimate(replace(problem, scenarios=changed), method), found)
    level = float(site.levels.level(math.log(design_return_period)))
    sections = [scenario.section for scenario in site.scenarios]
    factors = [section.safety_factors(level, site.modes) for section in sections]
    by_bishop = "slip" in site.modes and sections[0].rules.slip == "bishop"
    errors = [each.surface.error(each.mean("cohesion"), each.mean("unit_weight")) for each in sections if by_bishop]
    return Assessment(
        replace(found, fragility=found.fragility.astype(np.float32)) if site.keeps_fragility else _without_curve(found),
        {name: min(each[name] for each in factors) for name in factors[0]},
        float(np.fmax.reduce(errors, initial=math.nan)),
        after,
    )


def _in_proportion(after: Estimate, before: Estimate) -> Estimate:
    """Scale what works leave and what they gain, so that the two add up to the section's own figures.

    The difference of two separate estimates would credit useless works with their sampling noise.
    """
    values, errors = {}, {}
    for left, gain in (("failure", "spared"), ("risk", "saved")):
        if left in before.values:
            total = after.values[left] + after.values[gain]
            scale = before.values[left] / total if total > 0 else 0.0
            cov = before.errors[left] / before.values[left] if before.values[left] else 0.0
            for name in (left, gain):
                values[name] = after.values[name] * scale if scale or name == gain else after.values[name]
                errors[name] = math.hypot(after.errors[name] * scale, values[name] * cov)
    return Estimate(values, errors, np.empty(0), after.on_target)


def _without_curve(found: Estimate) -> Estimate:
    """Only polders and floodplains need the fragility, which would be most of a large study's memory."""
    return replace(found, fragility=np.empty(0))


def failure_probability(
    variables: Mapping[str, float | Variable],
    levels: Levels,
    history: Sequence[tuple[float, str]] = (),
    *,
    target_cov: float = 0.02,
    seed: int = 0,
    as_published: bool = False,
) -> Estimate:
    """Return one cross-section's yearly chance of failing, by each mode whose variables are all given.

    >>> from geo_risk.levee import TableLevels
    >>> round(failure_probability({"crest": 7.0}, TableLevels([10, 100], [5.0, 6.0])).values["overflow"], 6)
    0.001
    """
    given = {name: each if isinstance(each, Variable) else Variable(each) for name, each in variables.items()}
    for name, variable in given.items():
        if name not in QUANTITIES:
            raise InputError(f'There is no variable "{name}". {suggestion(name, QUANTITIES)}')
        if fault := implausible(name, variable.mean) or unusable_spread(name, variable.distribution, variable.sd > 0):
            raise InputError(f"{name}: {fault}")
    if not target_cov > 0:
        raise InputError(f"A `target_cov` of {target_cov} cannot be reached. Give a share above 0, such as 0.02.")
    section = CrossSection(given, Rules(as_published=as_published))
    if not (modes := [mode for mode in MODES if not section.lacking(mode)]):
        raise InputError("No mode has all its variables. Give at least `crest`.")
    for _, observed in history:
        if observed not in (OBSERVATIONS if "piping" in modes else ("survived",)):
            raise InputError(
                f'"{observed}" cannot be used. Write survived or, with piping inputs, none, seepage or boil.'
            )
    return estimate(Problem([Scenario(1.0, section)], modes, levels, history), Method(seed, target_cov))

"""Reads a levee study, and puts together all that is known of each section."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geo_risk.errors import InputError, Problems, also_checking, listing, located
from geo_risk.levee import gauges, records, surveys
from geo_risk.levee.doubts import doubt_settings, doubt_site, doubt_slopes, refuse_impossible_works
from geo_risk.levee.estimator import Scenario
from geo_risk.levee.flooding.inputs import Flooding, read_flooding, read_tables
from geo_risk.levee.limit_states import MODES, CrossSection, Rules
from geo_risk.levee.lines import Lines, Remarks, read_lines
from geo_risk.levee.section import Site, Works
from geo_risk.levee.settings import LeveeSettings
from geo_risk.levee.slip import Fragility
from geo_risk.levee.stations import Placed, place, read_table
from geo_risk.levee.variables import QUANTITIES, Variable
from geo_risk.levee.water import Levels, WeibullLevels
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.reader import Reader
from geo_risk.sources.source import Source


@dataclass(frozen=True)
class Inputs:
    """A site is None where nothing can be assessed. `lacking` names what some section needs for each mode."""

    settings: LeveeSettings
    lines: Lines
    sites: Sequence[Site | None]
    measures: Mapping[str, Works]
    polders: Sequence[str | None]
    survey_distances: np.ndarray
    lacking: Mapping[str, Sequence[str]]
    flooding: Flooding | None = None


@dataclass(frozen=True)
class _Tables:
    lines: Lines
    sections: Sequence[Placed]
    water_levels: Placed
    losses: Placed | None
    history: Placed | None
    fragility: Placed | None


def read(settings: LeveeSettings, reader: Reader) -> Inputs:
    with also_checking(lambda: settings.flooding and read_tables(settings.flooding, reader)):
        inputs = _read(settings, reader)
    if settings.flooding:
        return replace(inputs, flooding=read_flooding(settings.flooding, inputs.lines, inputs.sites, reader))
    return inputs


def _read(settings: LeveeSettings, reader: Reader) -> Inputs:
    tables = _read_tables(settings, reader)
    lines, rules, problems = tables.lines, _rules(settings), Problems()
    remarks, nothing = Remarks(lines), [None] * len(lines)
    polders = surveys.polders([*filter(None, [tables.losses]), *tables.sections], lines)
    with problems.collect():
        used = dict.fromkeys(name for mode in MODES for name in CrossSection({}, rules).inputs(mode))
        surveyed = surveys.surveys(tables.sections, lines, used, remarks)
    with problems.collect():
        history = records.histories(tables.history, lines) if tables.history else [[]] * len(lines)
    with problems.collect():
        fragilities, distances = (
            records.fragilities(tables.fragility, lines, remarks) if tables.fragility else (nothing, np.nan)
        )
    with problems.collect():
        waters = gauges.gauges(tables.water_levels, lines, remarks)
        losses, by_period = (
            records.loss_curves(tables.losses, lines, waters, polders, remarks) if tables.losses else (nothing, False)
        )
        models = _level_models(waters, tables, settings)
    problems.raise_any()

    sites: list[Site | None] = []
    lacking = {mode: dict[str, None]() for mode in MODES}
    for number, (gauge, levels) in enumerate(zip(waters, models, strict=True)):
        scenarios = _scenarios(surveyed[number], settings, rules, fragilities[number])
        needs = {
            mode: [name for each in scenarios for name in each.section.lacking(mode)] if gauge else ["water levels"]
            for mode in MODES
        }
        for mode, names in needs.items():
            lacking[mode] |= dict.fromkeys(names)
        modes = [mode for mode in MODES if not needs[mode]]
        seen = [each for each in history[number] if "piping" in modes or (modes and each[1] == "survived")]
        if len(seen) < len(history[number]):
            remarks.add("What was observed in {} was not used, since piping is not assessed there.", number)
        site = None
        if gauge and levels and modes:
            site = Site(
                scenarios,
                modes,
                gauge.table,
                levels,
                gauge.known,
                gauge.discharges,
                history=seen,
                losses=losses[number],
                losses_by_period=by_period,
                keeps_fragility=polders[number] is not None,
            )
        sites.append(site)
    measures = {
        name: Works(each.multiply, each.add, each.at_least, each.at_most) for name, each in settings.measures.items()
    }
    distances = np.fmax(distances, [each.distance for each in surveyed])
    inputs = Inputs(
        settings, lines, sites, measures, polders, distances, {mode: list(names) for mode, names in lacking.items()}
    )
    doubt_slopes(sites, np.array([each.crest_offset for each in surveyed]), lines, remarks)
    surveys.note_stand_ins(
        surveyed, [name for name, each in settings.variables.items() if each.mean is not None], remarks
    )
    _check(inputs, remarks, reader)
    return inputs


def _read_tables(settings: LeveeSettings, reader: Reader) -> _Tables:
    problems, lines = Problems(), None
    with problems.collect():
        lines = read_lines(settings, reader)

    def placed(
        key: str, source: Source | None, columns: Sequence[Column], check: Callable[[Table], None] | None = None
    ) -> Placed | None:
        with problems.collect():
            if source:
                table = read_table(source, f"levee.{key}", columns, reader)
                if check:
                    check(table)
                if lines:
                    return place(table, lines, settings.max_offset, reader, of_the_river=key == "water_levels")
        return None

    sections = [
        placed("sections", each, surveys.COLUMNS, lambda table: surveys.check_table(table, reader))
        for each in settings.sections
    ]
    water_levels = placed("water_levels", settings.water_levels, gauges.COLUMNS, gauges.check_return_periods)
    losses = placed("losses", settings.losses, records.LOSSES)
    history = placed("history", settings.history, records.HISTORY, records.check_history)
    fragility = placed("slip.fragility", settings.slip.fragility, records.FRAGILITY)
    if problems.found or not (lines and water_levels):
        raise InputError(*problems.found)
    named = {
        name
        for each in filter(None, (*sections, water_levels, losses, history))
        for name in each.table.values.get("levee", ())
    }
    if "id" not in lines.table.values and len(named) > 1:
        raise InputError(
            f"{lines.table.label}: it has no `id`, "
            f"but the tables are about the levees {listing(sorted(named))}. Add one."
        )
    return _Tables(lines, list(filter(None, sections)), water_levels, losses, history, fragility)


def _rules(settings: LeveeSettings) -> Rules:
    standards = {name: (each.mean, each.sd) for name, each in settings.slip.standardise.items()}
    return Rules(settings.slip.method or "bishop", standards, settings.sand_weight, settings.as_published)


def _level_models(
    waters: Sequence[gauges.Gauge | None], tables: _Tables, settings: LeveeSettings
) -> list[Levels | None]:
    models: list[Levels | None] = [gauge.table if gauge else None for gauge in waters]
    beds, problems = surveys.bed_levels([*tables.sections, tables.water_levels], tables.lines), Problems()
    for number, (gauge, bed) in enumerate(zip(waters, beds.tolist(), strict=True)):
        if gauge and settings.water_level_model == "weibull":
            with problems.collect(), located(f"{tables.water_levels.table.label}, {tables.lines.names[number]}"):
                # A level that is passed every year has no place on Weibull paper.
                rarer = gauge.table.rarities > 0
                models[number] = WeibullLevels.fitted(
                    np.exp(gauge.table.rarities[rarer]), gauge.table.levels[rarer], None if math.isnan(bed) else bed
                )
    problems.raise_any(most=3)
    return models


def _scenarios(
    survey: surveys.Survey, settings: LeveeSettings, rules: Rules, fragility: Fragility | None
) -> list[Scenario]:
    spreads, found = settings.variables, []
    stated = {name: QUANTITIES[name].default if each.mean is None else each.mean for name, each in spreads.items()}
    for weight, means in survey.scenarios:
        variables = {
            name: spreads[name].around(mean) if name in spreads else Variable(mean)
            for name, mean in (stated | means).items()
            if mean is not None
        }
        found.append(Scenario(weight, CrossSection(variables, rules, fragility)))
    return found


def _check(inputs: Inputs, remarks: Remarks, reader: Reader) -> None:
    sites = {number: site for number, site in enumerate(inputs.sites) if site}
    if not sites:
        needs = "; ".join(f"{mode} needs {listing(names, 12)}" for mode, names in inputs.lacking.items())
        raise InputError(f"{reader.study}, levee: no mode can be assessed: {needs}. Add them to `sections`.")
    for mode, names in inputs.lacking.items():
        without = [number for number, site in enumerate(inputs.sites) if not site or mode not in site.modes]
        remarks.add(
            f"{mode.capitalize()} is not assessed, for want of {listing(names, 12)}. This holds for {{}}.",
            np.array(without, dtype=int),
        )
    with located(reader.study):
        refuse_impossible_works(inputs.measures, sites, inputs.lines)
    for number, site in sites.items():
        for doubt in doubt_site(site, inputs.settings.design_return_period):
            remarks.add(doubt, number)
    for message in (*remarks.messages, *doubt_settings(inputs.settings, inputs.measures, list(sites.values()))):
        reader.warn(message)

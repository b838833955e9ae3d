"""Reads and checks a supply study."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats
from geo_risk.errors import InputError, Problems, also_checking, located, suggestion
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.reader import Reader
from geo_risk.spatial import rivers
from geo_risk.supply import works
from geo_risk.supply.doubts import doubt_areas, doubts
from geo_risk.supply.entries import Finder, Placed, monthly_columns, monthly_values, rows_of, with_monthly_units
from geo_risk.supply.facilities import Inflow
from geo_risk.supply.layout import Layout
from geo_risk.supply.record import check_flows, read_record
from geo_risk.supply.river import River
from geo_risk.supply.runoff import runoffs
from geo_risk.supply.settings import IntakeEntry, SupplySettings
from geo_risk.supply.year import Record

_LISTS = ("gauges", "inflows", "reservoirs", "intakes", "requirements")
_COLUMNS = (
    *rivers.COLUMNS,
    Column("name", "text", required=False),
    Column("area_km2", "number", False, "km2", minimum=0),
    Column("gauge", "id", required=False),
    Column("runoff_concentration", "number", False, "mg/L", minimum=0, blanks="expected"),
    *monthly_columns("required_flow"),
    *monthly_columns("max_concentration"),
)


@dataclass(frozen=True)
class Inputs:
    """`gauges` are in the record's order. `natural` is each reach's mean flow with no reservoir or intake."""

    settings: SupplySettings
    reaches: Table
    layout: Layout
    record: Record
    gauges: Sequence[str]
    natural: Floats

    @cached_property
    def river(self) -> River:
        return self.layout.river()

    @cached_property
    def reach_names(self) -> list[str]:
        values = self.reaches.values
        if "name" not in values:
            return values["id"].where(~values["id"].str.match(r"\d"), "reach " + values["id"]).tolist()
        names = values["name"].fillna(values["id"])
        return names.where(~names.duplicated(keep=False), names + " (" + values["id"] + ")").tolist()

    def name_of(self, place: tuple[str, int]) -> str:
        kind, number = place
        if kind in {"flow", "quality"}:
            return self.reach_names[number]
        return (self.layout.reservoirs if kind == "release" else self.layout.intakes)[number].entry.name or ""


def read(settings: SupplySettings, reader: Reader) -> Inputs:
    with also_checking(lambda: _check_tables(settings, reader)):
        return _read(settings, reader)


def _check_tables(settings: SupplySettings, reader: Reader) -> None:
    """Check the tables that can be read without the reaches."""
    problems, gauges = Problems(), []
    for key in _LISTS:
        for entry in getattr(settings, key):
            with problems.collect():
                rows = [row[0] for row in rows_of(entry, f"supply.{key}", reader)] if entry.table else [entry]
                gauges += [row.gauge for row in rows if key == "inflows" and row.gauge]
    with problems.collect():
        check_flows(settings, list(dict.fromkeys(gauges)), reader)
    problems.raise_any()


def _read(settings: SupplySettings, reader: Reader) -> Inputs:
    source = with_monthly_units(settings.reaches, ("required_flow", "max_concentration"))
    reaches = reader.table(source, "supply.reaches", _COLUMNS, "line")
    finder, problems, lists = Finder(reaches, settings.max_offset, reader), Problems(), dict[str, list[Placed[Any]]]()
    with problems.collect():
        outlets = [finder.named(each, f"{reader.study}, supply.outlets") for each in settings.outlets]
        network = rivers.river_network(reaches, outlets, settings.snap_m, reader.warn)
    for key in _LISTS:
        with problems.collect():
            lists[key] = finder.placed(getattr(settings, key), key, on_a_reach=key != "gauges")
    problems.raise_any()
    reservoirs, intakes = (
        [finder.measured(each, network.heads) for each in _named(lists[key], word)]
        for key, word in (("reservoirs", "Reservoir"), ("intakes", "Intake"))
    )
    local = runoffs(reaches, lists["gauges"], reader)
    used = list(
        dict.fromkeys(
            [*(each.entry.gauge for each in lists["inflows"] if each.entry.gauge), *(each.gauge for each in local)]
        )
    )
    if not used:
        raise InputError(
            f"{reader.study}, supply: no gauge feeds the river. Give `inflows`, "
            "or the reaches' `area_km2` with `gauges`."
        )
    record, gauges = read_record(settings, used, reader)
    inflows, position = defaultdict[int, list[Inflow]](list), {name: number for number, name in enumerate(gauges)}
    for runoff in local:
        inflows[runoff.reach].append(Inflow(position[runoff.gauge], np.full(12, runoff.factor), runoff.quality))
    reach_of = {}
    for each in lists["inflows"]:
        with problems.collect(), located(each.place):
            inflows[each.reach or 0].append(works.inflow_of(each.entry, position))
    for name, place in _named_reaches(settings, intakes, reader.study):
        with problems.collect():
            reach_of[name] = finder.named(name, place)
    problems.raise_any()
    natural = network.accumulated(_mean_inflows(inflows, record, len(reaches)))
    required, standards = _limits(reaches, lists["requirements"], settings.required_share, natural)
    layout = Layout(
        network, dict(inflows), reservoirs, intakes, required, standards, reach_of, not settings.as_published
    )
    inputs = Inputs(settings, reaches, layout, record, gauges, natural)
    _check_names(inputs, finder)
    areas = {each.entry.id: each.entry.area_km2 for each in lists["gauges"]}
    for message in (
        *doubts(inputs.river, record, gauges, natural, inputs.name_of),
        *doubt_areas(record, gauges, areas),
    ):
        reader.warn(message)
    return inputs


def _named(placed: Sequence[Placed[Any]], word: str) -> list[Placed[Any]]:
    found = [
        replace(each, entry=each.entry.model_copy(update={"name": each.entry.name or f"{word} {number}"}))
        for number, each in enumerate(placed, start=1)
    ]
    if len(twice := np.flatnonzero(pd.Index([each.entry.name for each in found]).duplicated())):
        raise InputError(
            f'{found[twice[0]].place}: the name "{found[twice[0]].entry.name}" comes twice. Give each its own.'
        )
    return found


def _named_reaches(
    settings: SupplySettings, intakes: Sequence[Placed[IntakeEntry]], study: str
) -> list[tuple[str, str]]:
    """Return the ids that outfalls, the timeline and the plan name, each with where it stands."""
    found = [(each.entry.outfall, f"{each.place}, outfall") for each in intakes]
    for key, option in settings.options.items():
        found += [(each.outfall, f"{study}, supply.options.{key}, outfall") for each in option.intakes.values()]
    found += [(each, f"{study}, supply.timeline_reaches") for each in settings.timeline_reaches or ()]
    names, places = {each.entry.name for each in intakes}, settings.plan.places if settings.plan else ()
    found += [(each, f"{study}, supply.plan.places") for each in places if each not in names]
    return [(name, place) for name, place in found if name]


def _mean_inflows(inflows: Mapping[int, Sequence[Inflow]], record: Record, reaches: int) -> Floats:
    by_month = [np.bincount(record.months, weights, 12) / len(record.months) for weights in (*record.flows, None)]
    found = np.zeros(reaches)
    for reach, own in inflows.items():
        found[reach] = sum(each.flow @ by_month[-1 if each.gauge is None else each.gauge] for each in own)
    return found


def _limits(
    reaches: Table, requirements: Sequence[Placed[Any]], share: float | None, natural: Floats
) -> tuple[Floats, Floats]:
    """The strictest of a reach's `requirements` comes before its columns, and those before `required_share`."""
    required, standards = (monthly_values(reaches, name) for name in ("required_flow", "max_concentration"))
    if len(zero := np.flatnonzero((standards == 0).any(axis=1))):
        raise InputError(
            f"{reaches.values.index[zero[0]]}: its max_concentration is 0. Give a limit above 0, or leave it blank."
        )
    if share:
        required = np.where(np.isnan(required) & (natural > 0)[:, None], share * natural[:, None], required)
    least, most = np.full((2, *required.shape), np.nan)
    for each in requirements:
        flow, concentration = works.twelve(each.entry.required_flow), works.twelve(each.entry.max_concentration)
        if flow is None and concentration is None:
            raise InputError(
                f"{each.place}: it requires nothing. Give `required_flow` or `max_concentration`, "
                "or name that in `columns`."
            )
        least[each.reach] = np.fmax(least[each.reach], np.nan if flow is None else flow)
        most[each.reach] = np.fmin(most[each.reach], np.nan if concentration is None else concentration)
    return np.where(np.isnan(least), required, least), np.where(np.isnan(most), standards, most)


def _check_names(inputs: Inputs, finder: Finder) -> None:
    settings, problems, layout = inputs.settings, Problems(), inputs.layout
    place = f"{finder.reader.study}, supply"
    names = {kind: [each.entry.name for each in getattr(layout, kind)] for kind in ("reservoirs", "intakes")}
    _ = inputs.river
    for key, option in settings.options.items():
        with problems.collect(), located(f"{place}.options.{key}"):
            for kind, name, _key in sorted(option.changes):
                if name not in names[kind]:
                    raise InputError(f'"{name}" is not among the {kind}. {suggestion(name, names[kind])}')
            layout.river([option])
    problems.raise_any()
    if np.isnan(layout.required).all() and np.isnan(layout.standards).all() and not layout.intakes:
        raise InputError(
            f"{place}: nothing is required of the river. Give `intakes`, the reaches' `required_flow`, "
            "or a `required_share`."
        )

"""The supply analysis as the pipeline sees it: its settings, `read` and `analyse`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.job import Job
from geo_risk.results import Field, Layer, Section, Total, among, total_of
from geo_risk.sources.columns import Table
from geo_risk.supply import words
from geo_risk.supply.charts import charts
from geo_risk.supply.entries import Placed
from geo_risk.supply.fields import TABLES
from geo_risk.supply.inputs import Inputs, read
from geo_risk.supply.outcome import Outcome, compute
from geo_risk.supply.settings import SupplySettings as Settings

__all__ = ["Settings", "analyse", "as_scenario", "columns", "read"]

_MAPS = (
    "reliability",
    "resiliency",
    "vulnerability",
    "quality_reliability",
    "quality_resiliency",
    "quality_vulnerability",
)
_SHOWN = (
    "reliability",
    "resiliency",
    "vulnerability",
    "failure_days",
    "quality_reliability",
    "reliability_replay",
    "reliability_chain",
)


def columns(settings: Settings) -> dict[str, Sequence[Field]]:
    return {name: fields for name, (_, fields) in TABLES.items()}


def as_scenario(inputs: Inputs, base: Inputs, job: Job) -> Inputs:
    if inputs.settings.required_share and not np.array_equal(inputs.natural, base.natural):
        job.warn(
            "Its natural flows are not those of the base, and `required_share` follows them, so a drier river needs "
            "less. To keep the needs as they are, give the reaches a `required_flow`."
        )
    return inputs


def analyse(inputs: Inputs, job: Job) -> Section:
    outcome = compute(inputs, job)
    layers = [
        _reaches(outcome, job),
        *_intakes(outcome, job),
        *_reservoirs(outcome, job),
        _layer("timeline", outcome.frames["timeline"]),
    ]
    if (plans := outcome.frames.get("plans")) is not None:
        layer = _layer("plans", plans)
        fields = [
            replace(each, unit=inputs.settings.currency) if each.name == "cost" else each for each in layer.fields
        ]
        shown = [
            name
            for name in ("label", "cost", "reliability", "quality_reliability", "meets", "meets_replay")
            if name in plans
        ]
        layers.append(replace(layer, fields=fields, shown=shown))
    return Section(
        "Supply",
        [*layers, _summary(outcome)],
        charts(outcome),
        words.findings(outcome),
        words.method(outcome),
        totals=_totals(layers),
    )


def _totals(layers: Sequence[Layer]) -> list[Total]:
    places = {"supply_intakes": "intake", "supply_reaches": "reach"}
    return [
        total
        for column, what in (
            ("reliability", "reliability"),
            ("vulnerability", "vulnerability"),
            ("quality_reliability", "reliability of quality"),
        )
        for name, place in places.items()
        for layer in layers
        if layer.name == name
        for total in total_of(
            layer,
            column,
            "worst",
            f"{what.capitalize()} of the worst {place}",
            among(layer, column, place, name.removeprefix("supply_")),
        )
    ]


def _layer(name: str, data: pd.DataFrame) -> Layer:
    return Layer.described(f"supply_{name}", *TABLES[f"supply_{name}"], data)


def _mapped(layer: Layer, table: Table, job: Job) -> Layer:
    data, label = layer.data, "name" if "name" in layer.data else "id"
    maps = [name for name in _MAPS if name in data and data[name].count()] or ["mean_flow"]
    shown = [name for name in (label, *_SHOWN) if name in data and data[name].count()]
    fields = [
        replace(each.for_a_legend(), minor=each.minor or not data[each.name].count(), topic="") for each in layer.fields
    ]
    return replace(
        layer,
        data=table.as_layer(data, job.warn),
        fields=fields,
        maps=maps,
        label=label,
        shown=shown if shown[1:] else (),
        ranked_by=maps[0] if maps[0] in shown else None,
    )


def _reaches(outcome: Outcome, job: Job) -> Layer:
    inputs = outcome.inputs
    given = inputs.reaches.values.reset_index(drop=True)
    data = outcome.frames["reach"].join(given[given.columns.intersection(["id", "name"])])
    layer = _mapped(
        _layer("reaches", data.assign(mean_required=inputs.layout.required.mean(axis=1), natural_flow=inputs.natural)),
        inputs.reaches,
        job,
    )
    return replace(
        layer,
        width="mean_flow",
        figures=[name for name in layer.maps if name == layer.maps[0] or name == "quality_reliability"],
    )


def _points(outcome: Outcome, kind: str, placed: Sequence[Placed[Any]]) -> tuple[pd.DataFrame, Table]:
    """One that came with no point stands at the head of its reach."""
    reaches, heads = outcome.inputs.reaches, outcome.inputs.layout.network.heads
    points = [each.point or shapely.Point(heads[each.reach]) for each in placed]
    data = outcome.frames[kind].assign(
        name=[each.entry.name for each in placed], reach=[reaches.values["id"].iloc[each.reach] for each in placed]
    )
    own = pd.DataFrame([each.own for each in placed], index=range(len(placed)))
    return data, Table(
        f"supply.{kind}s", data, own, gpd.GeoSeries(points, crs=4326), {"reach": "reach"} if "reach" in own else {}
    )


def _intakes(outcome: Outcome, job: Job) -> list[Layer]:
    if not (intakes := outcome.inputs.river.intakes):
        return []
    data, table = _points(outcome, "intake", outcome.inputs.layout.intakes)
    layer = _mapped(
        _layer(
            "intakes",
            data.assign(mean_demand=[np.nan if each.demand is None else each.demand.mean() for each in intakes]),
        ),
        table,
        job,
    )
    fields = [replace(each, topic="", prefix="Intakes: ") for each in layer.fields]
    sites = _layer("intake_sites", data)
    return [
        replace(layer, fields=fields, named=False, overlays=dict.fromkeys(layer.maps, "supply_reaches")),
        replace(sites, data=sites.data.set_geometry(table.shapes), label="name", colour="#1f2933"),
    ]


def _reservoirs(outcome: Outcome, job: Job) -> list[Layer]:
    if not (reservoirs := outcome.inputs.river.reservoirs):
        return []
    data, table = _points(outcome, "reservoir", outcome.inputs.layout.reservoirs)
    layer = _layer("reservoirs", data.assign(capacity_m3=[each.capacity for each in reservoirs]))
    shown = ("name", "capacity_m3", "mean_storage", "reliability")
    return [replace(layer, data=table.as_layer(layer.data, job.warn), label="name", colour="#1f6fb2", shown=shown)]


def _summary(outcome: Outcome) -> Layer:
    inputs, (gap, place) = outcome.inputs, outcome.gap
    row = {
        "method": outcome.method.name,
        "fit": "count" if outcome.counted else "lognormal",
        "step": inputs.record.year.step,
        "record_years": len(inputs.record.steps) * inputs.record.year.days / 365.25,
        "leading_gauge": inputs.gauges[0],
        "states": float(outcome.chain.size.states),
        "largest_gap": gap,
        "gap_at": inputs.name_of(place) if place else "",
    }
    for index, name in (("reliability", "level_error"), ("resiliency", "resiliency_level_error")):
        row[name], row[f"{name}_se"] = outcome.level_errors.get(index, (np.nan, np.nan))
    return _layer("summary", pd.DataFrame([row]))

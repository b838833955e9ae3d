"""The canal analysis as the pipeline sees it: its settings, `read` and `analyse`."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.canal import words
from geo_risk.canal.charts import charts
from geo_risk.canal.fields import PLAN_NAMES, TABLES
from geo_risk.canal.inputs import Inputs, read
from geo_risk.canal.outcome import Outcome, compute
from geo_risk.canal.settings import CanalSettings as Settings
from geo_risk.job import Job
from geo_risk.results import Field, Layer, Section, Total, among, total_of
from geo_risk.results.fields import NO_DATA, in_currency, number
from geo_risk.sources.columns import Table
from geo_risk.spatial.chainage import kilometres, round_step

__all__ = ["Settings", "analyse", "as_scenario", "columns", "read"]

_MAPS = (
    "p_per_km",
    "times_allowable",
    "groundings_per_year",
    "risk",
    "widen_m",
    "best_measure",
    *(f"plan_{each}" for each in PLAN_NAMES),
    "radius_m",
    "clearance_m",
    "sigma_m",
)
_SHOWN = {
    "segments": ("name", "p_per_km", "groundings_per_year", "risk", "radius_m", "widen_m", "flags"),
    "classes": ("class", "transits", "p_grounding", "groundings_per_year", "risk", "no_margin_km"),
    "outcomes": ("outcome", "bearer", "cost", "per_year", "risk"),
    "plans": ("plan", "segments", "cost", "groundings_removed", "risk_removed", "net_benefit", "over_limit"),
    "measures": ("rank", "name", "measure", "size_m", "cost", "groundings_removed", "benefit_cost"),
    "traffic": ("class", "ships", "passages", "transits", "length", "beam", "draught", "speed"),
    "reports": ("fate", "reports"),
}
_OF_TRACKS = (
    "from_km",
    "to_km",
    "passages",
    "sigma_m",
    "sigma_m_se",
    "correlation_length_m",
    "offset_forward_m",
    "offset_backward_m",
)
_MOST_MARKS = 10


def columns(settings: Settings) -> dict[str, Sequence[Field]]:
    return {name: fields for name, (_, fields) in TABLES.items()}


def as_scenario(inputs: Inputs, base: Inputs, job: Job) -> Inputs:
    """Fitted to the same accidents again, a wider canal or twice the traffic would have just as many."""
    if inputs.settings.avoidance_failure or base.settings.avoidance_failure:
        return inputs
    if inputs.record != base.record:
        job.warn(
            "Its record of accidents is not that of the base, so the total is fitted to it, whatever else changes. "
            "To see the effect of works or traffic, keep the same `groundings` and `years`."
        )
        return inputs
    return replace(inputs, fitted_on=base)


def analyse(inputs: Inputs, job: Job) -> Section:
    outcome = compute(inputs, job)
    names = [name.removeprefix("canal_") for name in TABLES]
    tables = [_layer(name, outcome.frames[name], inputs) for name in names[1:] if name in outcome.frames]
    layers = [_segments(outcome, job), _marks(inputs), *tables]
    return Section(
        "Canal", layers, charts(outcome), words.findings(outcome), words.method(outcome), totals=_totals(layers)
    )


def _totals(layers: Sequence[Layer]) -> list[Total]:
    summary = next(each for each in layers if each.name == "canal_summary")
    basis = f"over {number(summary.data['length_km'].iloc[0], 4)} km"
    return [
        *total_of(summary, "groundings_per_year", "worst", "Number of groundings a year", basis),
        *total_of(summary, "risk", "worst", "Expected loss", basis),
        *total_of(
            layers[0],
            "p_per_km",
            "worst",
            "Chance per km in the worst segment",
            among(layers[0], "p_per_km", "segment"),
        ),
    ]


def _layer(name: str, data: pd.DataFrame, inputs: Inputs) -> Layer:
    title, known = TABLES[f"canal_{name}"]
    fields = [in_currency(field, inputs.settings.currency) for field in known]
    listed = _OF_TRACKS if name == "sections" and inputs.traffic else _SHOWN.get(name, ())
    shown = [each for each in listed if each in data and data[each].count()]
    return replace(Layer.described(f"canal_{name}", title, fields, data), shown=shown)


def _segments(outcome: Outcome, job: Job) -> Layer:
    layer = _layer("segments", outcome.frames["segments"], outcome.inputs)
    maps = [name for name in _MAPS if name in layer.data and layer.data[name].count()]
    return replace(
        layer,
        data=_pieces(outcome.inputs).as_layer(layer.data, job.warn),
        fields=[_for_the_map(field, layer.data) for field in layer.fields],
        maps=maps,
        label="name",
        ranked_by="p_per_km",
        banded=True,
        figures=[name for name in maps if name in {"p_per_km", "plan_budget"}],
    )


def _for_the_map(field: Field, data: pd.DataFrame) -> Field:
    """Where some segments have no result, an empty value can mean two things."""
    absent = (
        f"{field.absent}, or {NO_DATA}" if data["p_per_km"].isna().any() and field.absent != NO_DATA else field.absent
    )
    idle = not data[field.name].count() and not (field.absent.startswith("cannot") and "times_allowable" in data)
    return replace(field.for_a_legend(), absent=absent, minor=field.minor or idle)


def _pieces(inputs: Inputs) -> Table:
    """Each segment has the user's columns from the feature and the section that its middle is in."""
    line, sections = inputs.line, inputs.sections
    feature = shapely.STRtree(line.table.shapes).nearest(shapely.points(line.route.at(line.middles)))
    drawn = (
        line.table.own.iloc[feature]
        .reset_index(drop=True)
        .rename(columns=lambda name: "line_name" if name.casefold() == "name" else name)
    )
    surveyed = sections.own.reindex(sections.holding(line.middles)).reset_index(drop=True)
    own = drawn.join(surveyed.rename(columns=lambda name: f"{name}_section" if name in drawn else name))
    return Table(line.table.label, own[[]], own, gpd.GeoSeries(line.route.pieces(line.cuts), crs=line.table.shapes.crs))


def _marks(inputs: Inputs) -> Layer:
    route = inputs.line.route
    chainages = route.marks(round_step(route.length / _MOST_MARKS))
    layer = _layer("marks", pd.DataFrame({"name": [f"km {kilometres(each)}" for each in chainages]}), inputs)
    data = gpd.GeoDataFrame(
        layer.data, geometry=shapely.points(route.at(np.array(chainages))), crs=inputs.line.table.shapes.crs
    )
    return replace(layer, data=data, label="name", colour="#52606d", discreet=True)

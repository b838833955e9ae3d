"""The levee analysis as the pipeline sees it: its settings, `read` and `analyse`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.cache import digest
from geo_risk.errors import listing
from geo_risk.job import Job
from geo_risk.levee import words
from geo_risk.levee.charts import charts
from geo_risk.levee.fields import TABLES, fields_of
from geo_risk.levee.flooding import layers as flood_layers
from geo_risk.levee.flooding.fields import TABLES as FLOOD_TABLES
from geo_risk.levee.inputs import Inputs, read
from geo_risk.levee.limit_states import MODES
from geo_risk.levee.outcome import Outcome, compute
from geo_risk.levee.settings import LeveeSettings as Settings
from geo_risk.results import Field, Layer, Section, Total, among, total_of
from geo_risk.spatial.chainage import kilometres, round_step

__all__ = ["Settings", "analyse", "as_scenario", "columns", "read"]

_MAPS = (
    "p_failure",
    "main_mode",
    "risk",
    "planned_year",
    "p_overflow",
    "p_slip",
    "p_piping",
    "loss_given_failure",
    "assessed",
)
_LISTED = ("priority", "section", "p_failure", "main_mode", "loss_given_failure", "risk")
_ON_PAGE: dict[str, dict[str, Any]] = {
    "levee_summary": {
        "shown": (
            "name",
            "length_km",
            "sections",
            "sections_in_full",
            "p_largest",
            "p_length_effect",
            "p_independent",
            "risk_upper_bound",
        ),
        "ranked_by": "p_largest",
    },
    "levee_polders": {
        "shown": ("polder", "sections", "sections_with_risk", "p_flooding", "risk", "risk_upper_bound"),
        "ranked_by": "risk",
    },
    "levee_investment": {"shown": ("order", "year", "section", "measure", "cost", "benefit")},
}
_MOST_MARKS = 20


def columns(settings: Settings) -> dict[str, Sequence[Field]]:
    return {name: fields for name, (_, fields) in {**TABLES, **FLOOD_TABLES}.items()}


def as_scenario(inputs: Inputs, base: Inputs, job: Job) -> Inputs:
    strength = ("sections", "variables", "slip", "sand_weight")
    old, new = (digest([getattr(each.settings, key) for key in strength]) for each in (base, inputs))
    if old != new and any(site and site.history for site in inputs.sites):
        job.warn(
            "Its levees are not those of the base, but are taken to have stood the same past floods, which hides part "
            'of any weakening. To leave those out, write without = ["levee.history"], '
            "and compare with a base that has none."
        )
    return inputs


def analyse(inputs: Inputs, job: Job) -> Section:
    outcome = compute(inputs, job)
    tables = [replace(_layer(name, table, inputs), **_ON_PAGE.get(name, {})) for name, table in outcome.tables.items()]
    tables = [replace(each, shown=[name for name in each.shown if each.data[name].count()]) for each in tables]
    layers = [_sections(outcome, job), _marks(inputs), *tables]
    rasters = []
    if outcome.flooded:
        layers += flood_layers.layers(outcome.flooded, inputs.lines, inputs.settings.currency)
        rasters = flood_layers.rasters(outcome.flooded, inputs.settings.design_return_period)
    return Section(
        "Levee", layers, charts(outcome), words.findings(outcome), words.method(outcome), rasters, _totals(layers)
    )


def _totals(layers: Sequence[Layer]) -> list[Total]:
    wanted = (
        ("risk", "Expected loss in the floodplain"),
        ("people_flooded", "Number of people flooded a year"),
    )
    plain = [each for each in layers if each.name == "levee_floodplain"]
    sections = layers[0]
    modes = f" by {listing(mode for mode in MODES if sections.data[f'p_{mode}'].count())}"
    chances, risks = (among(sections, column, "section") + modes for column in ("p_failure", "risk"))
    return [
        *(
            total
            for layer in plain
            for column, label in wanted
            for total in total_of(layer, column, "sum", label, risks)
        ),
        *total_of(sections, "p_failure", "worst", "Yearly chance of failure in the worst section", chances),
        *total_of(sections, "risk", "sum", "Sum of the sections' risks", risks),
    ]


def _layer(name: str, data: pd.DataFrame, inputs: Inputs) -> Layer:
    labels = {key: measure.label or key for key, measure in inputs.settings.measures.items()}
    known = fields_of(name, inputs.settings.currency).values()
    fields = (replace(field, names=labels) if field.name.endswith("measure") else field for field in known)
    return Layer.described(name, TABLES[name][0], fields, data.reset_index(drop=True))


def _sections(outcome: Outcome, job: Job) -> Layer:
    layer = _layer("levee_sections", outcome.sections, outcome.inputs)
    data = layer.data
    # A mode that is not assessed keeps its map, which then says so.
    maps = [name for name in _MAPS if name in data and (data[name].count() or name.startswith("p_"))]
    if data["assessed"].nunique(dropna=False) == 1:
        maps.remove("assessed")
    return replace(
        layer,
        data=outcome.inputs.lines.pieces.as_layer(data, job.warn),
        fields=[_for_the_map(field, outcome) for field in layer.fields],
        maps=maps,
        label="section",
        shown=[name for name in _LISTED if data[name].count()],
        ranked_by="priority",
        side="drawn_side",
    )


def _for_the_map(field: Field, outcome: Outcome) -> Field:
    """Drop what only the docs need, and say beside the colours what they leave out."""
    sections, description = outcome.sections, field.for_a_legend().description
    if gaps := words.not_assessed(sections) * (field.name in {"p_failure", "main_mode", "risk"}):
        description = f"{'By the modes that could be assessed.' if field.name == 'p_failure' else description} {gaps}"
        field = replace(field, caveat=gaps)
    idle = not sections[field.name].count() and not field.name.startswith("p_")
    idle |= field.name == "p_failure_prior" and "p_history" not in sections
    return replace(field, description=description, minor=field.minor or idle)


def _marks(inputs: Inputs) -> Layer:
    """Put each levee's name at its start and, if there is room, round kilometres along it."""
    levees = inputs.lines.levees
    least = max(
        sum(levee.route.length for levee in levees) / max(_MOST_MARKS - len(levees), 1), inputs.settings.section_length
    )
    rows, points = [], []
    for levee in levees:
        route = levee.route
        chainages = np.array(route.marks(round_step(least)))
        rows += [
            (levee.id, each, f"{levee.name + ', ' if each == route.start else ''}{kilometres(each)} km")
            for each in chainages
        ]
        points += list(shapely.points(route.at(chainages)))
    layer = _layer("levee_marks", pd.DataFrame(rows, columns=["levee", "chainage_m", "name"]), inputs)
    data = gpd.GeoDataFrame(layer.data, geometry=points, crs=inputs.lines.table.shapes.crs)
    return replace(layer, data=data, label="name", colour="#52606d", discreet=True, only_with="levee_sections")

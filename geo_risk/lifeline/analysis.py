"""The lifeline analysis as the pipeline sees it: its settings, `read` and `analyse`."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.errors import counted
from geo_risk.job import Job
from geo_risk.lifeline import words
from geo_risk.lifeline.charts import charts
from geo_risk.lifeline.fields import day_column, tables
from geo_risk.lifeline.inputs import Inputs, read
from geo_risk.lifeline.outcome import Outcome, compute
from geo_risk.lifeline.settings import NO_DATE
from geo_risk.lifeline.settings import LifelineSettings as Settings
from geo_risk.results import Field, Layer, Raster, Section, Slider, Total, total_of
from geo_risk.results.fields import duration, percentage
from geo_risk.sources.columns import Table
from geo_risk.spatial.pixels import Pixels

__all__ = ["Settings", "analyse", "as_scenario", "columns", "read"]

_SUMMARY = (
    "system",
    "damage",
    "crew",
    "most_served_h",
    "all_repaired_h",
    "mean_outage_h",
    "mean_outage_alone_h",
    "person_days",
)
_SLIDER_HOURS, _MOST_STOPS = (1, 2, 3, 6, 12, 24, 48, 168, 720, 8760), 100


def columns(settings: Settings) -> dict[str, Sequence[Field]]:
    return {name: fields for name, (_, fields) in tables(settings.days).items()}


def as_scenario(inputs: Inputs, base: Inputs, job: Job) -> Inputs:
    """Each mesh keeps the random numbers that it has in the base, wherever its row is."""
    lots = _identities(base).get_indexer(_identities(inputs))
    lots[lots < 0] = len(base.meshes) + np.arange((lots < 0).sum())
    own = {name: replace(each, system=replace(each.system, lots=lots)) for name, each in inputs.lifelines.items()}
    return replace(inputs, lifelines=own)


def _identities(inputs: Inputs) -> pd.MultiIndex:
    """Polygons may share a code, or have none. Those are told apart by their order."""
    codes = inputs.meshes.codes.fillna("").reset_index(drop=True)
    return pd.MultiIndex.from_arrays([codes, codes.groupby(codes, sort=False).cumcount()])


def analyse(inputs: Inputs, job: Job) -> Section:
    outcome = compute(inputs, job)
    job.progress("Making the lifeline layers")
    layers = [meshes := _meshes(outcome, job)]
    for name, lifeline in inputs.lifelines.items():
        layers.append(_on_shapes(f"lifeline_{name}_links", outcome, lifeline.layout.links, "connected_h", job))
        areas = _on_shapes(f"lifeline_{name}_areas", outcome, lifeline.areas.table, "mean_outage_h", job)
        shown = [areas.label or "id", "people", "damage", "crew_share", "crew_priority", "repaired_h", "mean_outage_h"]
        layers.append(replace(areas, shown=shown if len(areas.data) > 1 else (), ranked_by="mean_outage_h"))
    summary, *others = (_layer(f"lifeline_{name}", outcome) for name in ("summary", "timeline", "strategies", "plans"))
    independent = not any(map(inputs.depends, inputs.systems))
    shown = [name for name in _SUMMARY if summary.data[name].count() and not (independent and "alone" in name)]
    layers += [_sources(outcome), replace(summary, shown=shown), *others]
    return Section(
        "Lifelines",
        layers,
        charts(outcome),
        words.findings(outcome),
        words.method(outcome),
        _rasters(inputs, meshes),
        _totals(summary, meshes),
    )


def _totals(summary: Layer, meshes: Layer) -> list[Total]:
    labels = {
        "most_served_h": "Time until nine in ten have {}",
        "mean_outage_h": "Mean time without {}",
        "person_days": "Number of person-days without {}",
    }
    systems = summary.data["system"]
    return [
        total
        for name in systems
        for column, label in labels.items()
        for total in total_of(summary, column, "worst", label.format(name), _left_out(meshes, name), systems == name)
    ]


def _left_out(meshes: Layer, name: str) -> str:
    cut_off = meshes.data[f"{name}_served_h"].isna()
    if "population" in {each.name for each in meshes.fields}:
        cut_off &= meshes.data["population"] > 0
    return (
        f"without {counted(int(cut_off.sum()), 'mesh', 'meshes')} that no source reaches"
        if cut_off.any()
        else "for everyone"
    )


def _layer(name: str, outcome: Outcome, data: pd.DataFrame | None = None) -> Layer:
    title, known = tables(outcome.inputs.settings.days)[name]
    return Layer.described(name, title, known, outcome.frames[name] if data is None else data)


def _on_shapes(name: str, outcome: Outcome, table: Table, drawn: str, job: Job) -> Layer:
    layer = _layer(name, outcome)
    label = "name" if "name" in layer.data else layer.fields[0].name
    fields = [field.for_a_legend() for field in layer.fields]
    return replace(
        layer, data=table.as_layer(layer.data, job.warn), fields=fields, maps=[drawn], label=label, figures=()
    )


def _meshes(outcome: Outcome, job: Job) -> Layer:
    inputs, systems = outcome.inputs, list(outcome.inputs.systems)
    layer = _on_shapes("lifeline_meshes", outcome, inputs.meshes.table, f"{systems[0]}_served_h", job)
    endings = (
        "person_days",
        "delay_h",
        "served_p90_h",
        *map(day_column, inputs.settings.days),
        "repaired_h",
        "damage",
    )
    maps = [f"{name}_served_h" for name in systems]
    more = [*(f"{name}_{ending}" for name in systems for ending in endings), "population", "pgv_cm_s"]
    maps += [
        name
        for name in more
        if name in outcome.frames["lifeline_meshes"] and layer.data[name].max() > layer.data[name].min()
    ]
    return replace(
        layer,
        maps=maps,
        figures=[name for name in maps if name.endswith(("_served_h", "_person_days"))],
        overlays={name: f"lifeline_{topic}_links" for name in maps if (topic := layer.field(name).topic)},
        sliders={f"{name}_served_h": _slider(outcome, name) for name in systems},
        named=False,
    )


def _slider(outcome: Outcome, name: str) -> Slider:
    served, timeline = outcome.frames["lifeline_meshes"][f"{name}_served_h"], outcome.of("timeline", name)
    step = next((each for each in _SLIDER_HOURS if served.max() / each < _MOST_STOPS), _SLIDER_HOURS[-1])
    stops = step * np.arange(np.ceil(served.max() / step) + 1)
    shares = np.interp(stops, timeline["time_h"], timeline["share_served"])
    captions = [
        f"{f'After {duration(stop)}' if stop else 'At first'}: {percentage(round(share, 3), 2)} of normal supply"
        for stop, share in zip(stops, shares, strict=True)
    ]
    return Slider(outcome.inputs.settings.start or NO_DATE, stops.tolist(), captions, f"{name} is back")


def _sources(outcome: Outcome) -> Layer:
    parts, places = [], []
    for name, lifeline in outcome.inputs.lifelines.items():
        nodes = lifeline.layout.nodes.values.iloc[lifeline.layout.sources]
        parts.append(
            nodes[["id"]].assign(
                system=name, name=nodes["name"].fillna(nodes["id"]) if "name" in nodes else nodes["id"]
            )
        )
        places.append(lifeline.layout.places[lifeline.layout.sources])
    layer = _layer("lifeline_sources", outcome, pd.concat(parts, ignore_index=True))
    data = gpd.GeoDataFrame(layer.data, geometry=shapely.points(np.concatenate(places)), crs=4326)
    return replace(layer, data=data, label="name", colour="#1f4e79")


def _rasters(inputs: Inputs, layer: Layer) -> list[Raster]:
    meshes = inputs.meshes
    pixels = Pixels.of_cells(meshes.grid, meshes.keys) if meshes.grid else Pixels.of_polygons(meshes.table.shapes)
    names = [f"{system}_{ending}" for system in inputs.systems for ending in ("served_h", "person_days")]
    return [
        Raster(
            name,
            layer.field(name).stored_heading,
            layer.field(name),
            np.append(layer.data[name].to_numpy(np.float32, na_value=np.nan), np.float32("nan"))[pixels.features],
            pixels.transform,
            pixels.crs,
            layer.name,
        )
        for name in names
        if layer.data[name].count()
    ]

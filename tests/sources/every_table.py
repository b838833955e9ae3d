"""Small studies that between them have every input that can be a table, and all that reading one gives."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk import pipeline
from geo_risk.job import Job
from geo_risk.settings import Settings
from tests.builders import drought, squares
from tests.canal import studies as canal
from tests.levee import polder
from tests.levee import studies as levee
from tests.lifeline import studies as lifeline
from tests.supply import studies as supply

table = levee.table
PLACES = ["Müritz", "Côte d’Or, east", "Lake"]


def _drought():
    basins = squares(["01", "02", "10"], name=PLACES, downstream=["02", "10", None], size=[1250.5, 980, 12_000])
    dates = pd.date_range("2001-01-01", periods=48, freq="MS")
    rain = table(date=dates, north=np.arange(48) % 7 * 20.5, south=np.arange(48) % 5 * 300.25)
    events = {"F": {"column": "p_fault"}, "R": {"rainfall": {"share_of_normal": 0.99}}}
    study = drought(
        {"path": basins, "join": {"path": table(id=["01", "02", "10"], p_fault=[0.125, 0.02, 0.5]), "on": "id"}},
        "F & R | upstream_any",
        events,
        rivers=supply.reaches(),
        rainfall={"path": rain, "zones": squares(["north", "south"])},
    )
    towns = table(name=PLACES, longitude=[135.05, 135.125, 135.25], latitude=35.05)
    return study | {"context": {"towns": towns}}


def _supply():
    days = pd.date_range("2001-01-01", periods=40)
    return supply.study(
        reaches=supply.reaches(required_flow=[0.5, 1.25, 5], area_km2=[1250.5, 980, 12.5]),
        flows=table(date=np.tile(days, 2), id=np.repeat(["0146", "G"], 40), flow=np.arange(80) % 9 * 150.25 + 1),
        gauges=table(id=["0146"], area_km2=[2500.5]),
        inflows=table(reach=["top", "end"], gauge=["G", None], factor=[1.5, None], flow=[None, 0.25]),
        reservoirs=table(name=PLACES[:2], reach=["top", "middle"], capacity=[12_500_000, 950_000], release=[2.5, 1]),
        intakes=table(name=PLACES[:2], lon=[135.15, 135.25], lat=35.0, demand=[1.125, 2], returns=[0.5, None]),
        requirements=table(reach=["end"], required_flow=[7.5]),
    )


def _lifeline():
    def system(**links):
        areas = lifeline.halves(name=PLACES[:2], share=[0.25, 0.75])
        return {
            "nodes": lifeline.nodes(backup_h=[1.5, None, None, None]),
            "links": lifeline.links(**links),
            "areas": areas,
        }

    return lifeline.study(
        water=system(length_m=[550.5, 1020, 540], trunk=[True, False, False]),
        power=lifeline.system(**system()),
        meshes=table(mesh_code=lifeline.CODES, water_damage=[0, 10.5, 0, 1200], power_damage=[1, 0, 2.25, 0]),
        population=lifeline.halves(population=[12_500, 980], workers=[1250.5, 40]),
    )


def _canal():
    sections = pd.DataFrame([canal.SECTION] * 2).assign(
        name=PLACES[:2], from_km=[0, 6.5], to_km=[6.5, 12], surface_width=[280, None], groundings=[2, 3]
    )
    tracks = canal.reports(12, step=400.0)
    return canal.study(
        centerline=canal.layer(canal.line().simplify(5)).assign(id=1),
        banks=canal.layer(canal.line().simplify(5).buffer(140, 2)).assign(id=1),
        sections=sections,
        fleet=pd.DataFrame([canal.CARGO, canal.TANKER]),
        tracks={"path": tracks.assign(BaseDateTime=tracks["BaseDateTime"] + pd.Timedelta(days=12)), "min_passages": 5},
        avoidance_failure=None,
        years=10,
    )


def _levee():
    soil = {"land_level": [2.5, 3, 3]} | levee.SAND
    return levee.study(
        lines=levee.line(id=["01"], name=PLACES[:1], start_m=[1000]),
        sections=table(levee="01", chainage_m=[1100, 1300.5, 1500], crest=[6.25, 7, 8], **soil),
        water_levels=levee.river(
            chainage_m=[1000, 1000, 1590, 1590], level=[5.5, 6.125] * 2, discharge=[950, 1200] * 2
        ),
        losses=table(chainage_m=1300, discharge=[900, 1100, 1500], loss=[0, 250_000, 1_500_000]),
        history=table(chainage_m=[1100, 1500], level=[5.25, 5.5], observed=["none", "seepage"]),
        slip={"fragility": table(chainage_m=1300, level=[4.5, 6, 8], probability=[0.001, 0.125, 0.9])},
    )


def _flooding():
    return polder.flooded(
        Path(),
        assets=polder.homes((50, -100), (250, -180), value=[250_000, 1200.5], curve="own", floor_height=[0.5, 0]),
        curves=table(curve="own", depth=[0, 1.5, 3], fraction=[0, 0.375, 1]),
        river=levee.line([(0, 60), (300, 60)], id=[1]),
        hydrograph=table(hour=[0, 0.5, 2], share=[0.25, 1, 0]),
    )


STUDIES = {each.__name__[1:]: each for each in (_drought, _supply, _lifeline, _canal, _levee, _flooding)}


def saved(content, save, key=""):
    """Return a study with each table replaced by the keys of a source that `save(key, table)` returns."""
    if isinstance(content, pd.DataFrame):
        content = {"path": content}
    if not isinstance(content, dict):
        return content
    found = {name: saved(each, save, f"{key}.{name}".lstrip(".")) for name, each in content.items() if name != "path"}
    if (frame := content.get("path")) is None:
        return found
    if isinstance(frame, gpd.GeoDataFrame):
        found["crs"] = frame.crs.to_string()
        frame = pd.DataFrame(frame.drop(columns="geometry")).assign(wkt=frame.geometry.to_wkt())
    return found | save(key, frame)


def all_that_is_read(study):
    """Return every number and text that the analyses would start from, by where it is held."""
    read = pipeline._read(study, Job())
    return dict(_leaves({"inputs": read.inputs, "context": read.context}, ""))


def _leaves(value, place):
    if isinstance(value, Settings):
        value = {name: each for name, each in value if name != "path"}
    elif dataclasses.is_dataclass(value):
        value = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    elif isinstance(value, pd.DataFrame):
        value = dict(value.items())
    if isinstance(value, Mapping):
        for name, each in value.items():
            # These hold the names of files and of their columns, and the numbers of rows.
            if name not in {"label", "place", "read_from", "settings"}:
                yield from _leaves(each, f"{place}.{str(name).casefold()}")
    elif isinstance(value, list | tuple):
        yield from _leaves(dict(enumerate(value)), place)
    elif isinstance(value, pd.Series | np.ndarray):
        yield place, [_plain(each) for each in np.ravel(value).tolist()]
    elif hasattr(value, "__dict__") and type(value).__module__.startswith("geo_risk"):
        yield from _leaves(vars(value), place)
    else:
        yield place, _plain(value)


def _plain(value):
    if isinstance(value, shapely.Geometry):
        return value.wkb
    return None if pd.isna(value) else value

"""The table of cross-sections, and the stations: short pieces that each lie in one section and one segment."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats, Indices
from geo_risk.canal.line import Line
from geo_risk.canal.settings import CanalSettings
from geo_risk.errors import InputError, Problems
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.reader import Reader
from geo_risk.sources.values import refuse_cells
from geo_risk.spatial.chainage import kilometres

STEP = 25.0
_WIDTHS = ("surface_width", "fairway_width", "bottom_width")
_ABOVE_0 = ("surface_width", "fairway_width", "depth", "radius", "sigma", "correlation_length", "cost_factor")


def _needed(name: str, unit: str) -> Column:
    return Column(name, "number", True, unit, minimum=0, blanks="refused")


def _optional(name: str, unit: str = "m", minimum: float = 0) -> Column:
    return Column(name, "number", False, unit, minimum=minimum, blanks="expected")


_COLUMNS = (
    *(Column(name, "number", False, "km", blanks="refused") for name in ("from_km", "to_km")),
    Column("name", "text", required=False),
    *(_needed(name, "m") for name in (*_WIDTHS[1:], "depth", "buoy_depth")),
    *(_needed(name, "m/s") for name in ("wind", "current")),
    *(_optional(name) for name in ("surface_width", "radius", "sigma", "correlation_length")),
    *(_optional(name, minimum=-math.inf) for name in ("offset", "offset_forward", "offset_backward")),
    *(_optional(name, "") for name in ("groundings", "cost_factor", "loss_factor")),
)


@dataclass(frozen=True)
class Sections:
    """`values` has every column, in rising chainage, and `own` the user's others. `spans` are in m."""

    label: str
    values: pd.DataFrame
    own: pd.DataFrame
    spans: Floats

    def __len__(self) -> int:
        return len(self.values)

    def holding(self, chainages: Floats) -> Indices:
        """Return the section that each chainage is in, or their number where there is none."""
        found = np.searchsorted(self.spans[:, 0], chainages, side="right") - 1
        return np.where((found >= 0) & (chainages < self.spans[found, 1]), found, len(self))

    def column(self, name: str, sections: Indices) -> Floats:
        return np.append(self.values[name].to_numpy(dtype=float), np.nan)[sections]


@dataclass(frozen=True)
class Stations:
    edges: Floats
    segment: Indices
    section: Indices

    @classmethod
    def of(cls, line: Line, sections: Sections) -> "Stations":
        route = line.route
        even = np.linspace(route.start, route.end, math.ceil(route.length / STEP) + 1)
        edges = np.unique(np.concatenate([even, line.cuts, sections.spans.ravel().clip(route.start, route.end)]))
        edges = edges[np.diff(edges, prepend=-np.inf) > 1e-3]
        middles = (edges[:-1] + edges[1:]) / 2
        return cls(edges, np.searchsorted(line.cuts, middles) - 1, sections.holding(middles))

    @cached_property
    def middles(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @cached_property
    def lengths(self) -> Floats:
        return np.diff(self.edges)


def read_sections(settings: CanalSettings, reader: Reader) -> Table:
    table = reader.table(settings.sections, "canal.sections", _COLUMNS)
    values, problems = _all_columns(table), Problems()
    if len(table) > 1 and values[["from_km", "to_km"]].isna().any(axis=None):
        problems.add(
            f"{table.label}: it has several rows, so each needs `from_km` and `to_km`. Add them, "
            "or name them in `columns`."
        )
    if not settings.banks and "surface_width" not in table.values:
        problems.add(f"{table.label}: it has no `surface_width`. Add that column, or give `banks` to measure it from.")
    faults = [
        (
            "surface_width",
            values["surface_width"].isna() & ("surface_width" in table.values) & (not settings.banks),
            "it is blank. Fill it in, or give `banks`.",
        ),
        *(
            (
                name,
                values[name] == 0,
                "0 is not possible. Correct it" + ", or write 99999 for a straight" * (name == "radius") + ".",
            )
            for name in _ABOVE_0
        ),
        ("to_km", values["to_km"] <= values["from_km"], "{} is not past `from_km`. Correct it."),
        (
            "fairway_width",
            values["fairway_width"] > values["surface_width"],
            "{} m is wider than the surface. Correct one of them.",
        ),
        (
            "bottom_width",
            values["bottom_width"] > values["surface_width"],
            "{} m is wider than the surface. Correct one of them.",
        ),
        ("buoy_depth", values["buoy_depth"] > values["depth"], "{} m is deeper than the canal. Correct one of them."),
        ("groundings", values["groundings"] % 1 > 0, "{} is not a count. Give the groundings in all of `years`."),
    ]
    for name, bad, cause in faults:
        with problems.collect():
            refuse_cells(values[name], bad, cause.format)
    problems.raise_any()
    return table


def _all_columns(table: Table) -> pd.DataFrame:
    return table.values.reindex(columns=[each.name for each in _COLUMNS])


def placed(table: Table, line: Line, reader: Reader) -> Sections:
    route, values = line.route, _all_columns(table)
    order = np.argsort(values["from_km"].to_numpy(), kind="stable")
    values = values.iloc[order]
    spans = 1000 * values[["from_km", "to_km"]].to_numpy(dtype=float)
    spans = np.where(np.isnan(spans), [route.start, route.end], spans)
    extent = f"the line runs from km {kilometres(route.start)} to {kilometres(route.end)}"
    refuse_cells(
        values["from_km"],
        np.append(False, spans[1:, 0] < spans[:-1, 1] - 0.5),
        lambda cell: f"km {cell} is inside the section before. Make them meet end to end.",
    )
    if np.ptp(spans) > 300 * route.length or not ((spans[:, 1] > route.start) & (spans[:, 0] < route.end)).any():
        raise InputError(
            f"{table.label}: it runs from km {kilometres(spans[0, 0])} to {kilometres(spans[-1, 1])}, and {extent}. "
            'Set `start_km` or, if these are metres, units = { from_km = "m", to_km = "m" }.'
        )
    # A table's ends are rounded, or were measured on another line.
    slack, ends = max(100, 0.005 * route.length), np.array([route.start, route.end])
    short = (spans[[0, -1], [0, 1]] - ends) * (1, -1)
    if (short < -slack).any():
        reader.warn(
            f"{table.label}: it goes past the centreline, and that part is not used: {extent}. "
            "Check `start` and `start_km`."
        )
    if ((short > 100) & (short <= slack)).any():
        reader.warn(
            f"{table.label}: it was stretched by up to {short[short <= slack].max():.0f} m to an end of the line."
        )
    spans[[0, -1], [0, 1]] = np.where(np.abs(short) <= slack, ends, spans[[0, -1], [0, 1]])
    spans[1:, 0] = np.where(spans[1:, 0] - spans[:-1, 1] <= 1.5, spans[:-1, 1], spans[1:, 0])
    own = table.own.drop(columns=list(table.read_from.values()), errors="ignore").iloc[order]
    return Sections(table.label, values, own.reset_index(drop=True), spans)

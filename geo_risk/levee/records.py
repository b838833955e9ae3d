"""Gives each section its losses, its flood history and its fragility curve."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from geo_risk.errors import InputError, Problems, suggestion
from geo_risk.levee.gauges import Gauge, check_return_periods, refuse_falling, rising_rows
from geo_risk.levee.limit_states import OBSERVATIONS
from geo_risk.levee.lines import Lines, Remarks
from geo_risk.levee.losses import LossCurve, fitted_losses
from geo_risk.levee.slip import Fragility
from geo_risk.levee.stations import FAR, Placed
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.values import name_key, refuse_cells

LOSSES = (
    Column("loss", "number", minimum=0),
    Column("discharge", "number", False, "m3/s", minimum=0, blanks="expected"),
    Column("return_period", "number", False, "year", blanks="expected"),
    Column("polder", "id", required=False),
)
HISTORY = (Column("level", "number", unit="m", blanks="refused"), Column("observed", "text", blanks="refused"))
FRAGILITY = (
    Column("level", "number", unit="m", blanks="refused"),
    Column("probability", "probability", blanks="refused"),
)
_Curve = TypeVar("_Curve")


def _nearest_curves(
    placed: Placed,
    name: str,
    lines: Lines,
    curve: Callable[[np.ndarray], _Curve],
    remarks: Remarks,
    polders: Sequence[str | None] = (),
) -> tuple[list[_Curve | None], np.ndarray]:
    """Return the `curve` of the rows at the nearest station that has `name`, and the distance to it."""
    found: list[_Curve | None] = [None] * len(lines)
    distances, problems = np.full(len(lines), np.nan), Problems()
    for stations in placed.having(~np.isnan(placed.column(name))):
        sections = stations.levee.sections
        nearest, distances[sections] = (
            stations.nearest_within([polders[each] for each in sections]) if polders else stations.nearest()
        )
        curves = {}
        for station, rows in enumerate(stations.rows):
            with problems.collect():
                curves[station] = curve(rows)
        for section, station in zip(sections, nearest, strict=True):
            found[section] = curves.get(station)
    problems.raise_any(most=5)
    remarks.add(f"{placed.table.label}: its nearest place is over 1 km from {{}}.", np.flatnonzero(distances > FAR))
    return found, distances


def loss_curves(
    placed: Placed, lines: Lines, gauges: Sequence[Gauge | None], polders: Sequence[str | None], remarks: Remarks
) -> tuple[list[LossCurve | None], bool]:
    """Return each section's curve, and whether they are by return period and not by discharge."""
    label, losses = placed.table.label, placed.column("loss")
    by_period = _by_period(placed, all(each.discharges is not None for each in gauges if each))
    sizes = placed.column("return_period" if by_period else "discharge")

    def curve(rows: np.ndarray) -> LossCurve:
        rows = rising_rows(placed, rows, "return period" if by_period else "discharge", sizes, "loss", losses)
        return LossCurve(np.log(sizes[rows]), losses[rows]) if by_period else fitted_losses(sizes[rows], losses[rows])

    curves, _ = _nearest_curves(placed, "loss", lines, curve, remarks, polders)
    for section, (each, gauge) in enumerate(zip(curves, gauges, strict=True)):
        if each is None:
            remarks.add(f"{label}: it has no losses for {{}}, so the risk there is not assessed.", section)
        elif each.logistic is None:
            if not by_period and np.ptp(each.losses):
                remarks.add(
                    f"{label}: no logistic curve fits the losses for {{}}, so they were interpolated, "
                    "and held past the last.",
                    section,
                )
            if (np.diff(each.losses) < 0).any():
                remarks.add(f"{label}: a larger flood has a smaller loss for {{}}. The greater loss was kept.", section)
        flows = gauge.discharges if gauge and not by_period else None
        if each and flows is not None and (each.sizes[0] > flows[-1] or each.sizes[-1] < flows[0]):
            remarks.add(
                f"{label}: its discharges do not overlap those of the water levels for {{}}. Check their `units`.",
                section,
            )
    return curves, by_period


def _by_period(placed: Placed, river_has_discharges: bool) -> bool:
    values = placed.table.values[placed.table.values["loss"].notna()]
    if "discharge" in values and values["discharge"].notna().all() and river_has_discharges:
        return False
    if "return_period" in values and values["return_period"].notna().all():
        check_return_periods(placed.table)
        return True
    raise InputError(
        f"{placed.table.label}: its losses cannot be tied to floods. Give every row a `discharge`, as well as every "
        "station of `water_levels`, or else give every row a `return_period`."
    )


def check_history(table: Table) -> None:
    observed = table.values["observed"].rename(table.read_from["observed"])
    refuse_cells(
        observed,
        ~observed.map(name_key).isin(OBSERVATIONS),
        lambda cell: f'"{cell}" is not an observation. {suggestion(cell, OBSERVATIONS)}',
    )


def histories(placed: Placed, lines: Lines) -> list[list[tuple[float, str]]]:
    found: list[list[tuple[float, str]]] = [[] for _ in range(len(lines))]
    levels, observed, problems = placed.column("level"), placed.column("observed"), Problems()
    for stations in placed.stations:
        route = stations.levee.route
        for holder, rows in zip(stations.holders, stations.rows, strict=True):
            if holder < 0:
                problems.add(
                    f"{placed.place(rows[0])}: it is off the levee, which runs from {route.start:,.0f} to "
                    f"{route.end:,.0f} m. Correct its chainage, or leave it out with `where`."
                )
            else:
                found[stations.levee.first + holder] += [(float(levels[row]), name_key(observed[row])) for row in rows]
    problems.raise_any(most=5)
    return found


def fragilities(placed: Placed, lines: Lines, remarks: Remarks) -> tuple[list[Fragility | None], np.ndarray]:
    levels, chances = placed.column("level"), placed.column("probability")

    def curve(rows: np.ndarray) -> Fragility:
        rows = rising_rows(placed, rows, "level", levels, "probability", chances)
        refuse_falling(placed, rows, "level", "probability", chances)
        if len(rows) < 2 or (np.ptp(chances[rows]) == 0 and 0 < chances[rows[0]] < 1):
            raise InputError(
                f"{placed.place(rows[0])}: this place has only one probability. Give it at several levels."
            )
        return Fragility.from_table(levels[rows], chances[rows])

    return _nearest_curves(placed, "level", lines, curve, remarks)

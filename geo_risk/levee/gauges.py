"""Gives each section its water levels, from the stations either side of its middle."""

import math
from dataclasses import dataclass

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.errors import InputError, Problems
from geo_risk.levee.lines import Lines, Remarks
from geo_risk.levee.stations import Placed
from geo_risk.levee.water import TableLevels, extended
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.values import refuse_cells

COLUMNS = (
    Column("return_period", "number", unit="year", blanks="refused"),
    Column("level", "number", unit="m"),
    Column("discharge", "number", False, "m3/s", minimum=0),
    Column("bed_level", "number", False, "m", blanks="expected"),
)


@dataclass(frozen=True)
class Gauge:
    """`discharges` go with the table's levels. `known` are the least and greatest rarity that were given."""

    table: TableLevels
    discharges: Floats | None
    known: tuple[float, float]

    def towards(self, other: "Gauge", share: float) -> "Gauge":
        """Return the gauge a `share` of the way to another, with the return periods of both."""
        if share == 0 or other is self:
            return self
        rarities = np.union1d(self.table.rarities.round(9), other.table.rarities.round(9))
        ends = [(weight, gauge, gauge.table.level(rarities)) for weight, gauge in ((1 - share, self), (share, other))]
        flows = [
            weight * extended(levels, gauge.table.levels, gauge.discharges)
            for weight, gauge, levels in ends
            if gauge.discharges is not None
        ]
        low = max(self.known[0], other.known[0])
        return Gauge(
            TableLevels(np.exp(rarities), np.maximum.accumulate(sum(weight * levels for weight, _, levels in ends))),
            flows[0] + flows[1] if len(flows) == 2 else None,
            (low, max(low, min(self.known[1], other.known[1]))),
        )


def check_return_periods(table: Table) -> None:
    periods = table.values["return_period"].rename(table.read_from["return_period"])
    refuse_cells(
        periods,
        periods < 1,
        lambda cell: f"{cell} is less than a year. Is it a probability? Write its inverse: 100 for 0.01.",
    )


def gauges(placed: Placed, lines: Lines, remarks: Remarks) -> list[Gauge | None]:
    found: list[Gauge | None] = [None] * len(lines)
    columns, problems = [placed.column(name) for name in ("return_period", "level", "discharge")], Problems()
    for stations in placed.having(~np.isnan(columns[1])):
        given = []
        for rows in stations.rows:
            with problems.collect():
                given.append(_gauge(placed, rows, *columns))
        if len(given) == len(stations.rows):
            for section, before, after, share in zip(stations.levee.sections, *stations.between(), strict=True):
                found[section] = given[before].towards(given[after], share)
        remarks.add(
            f"{placed.table.label}: its stations stop short of {{}}. The last one's levels were used unchanged, "
            "which is wrong if the river slopes.",
            stations.unreached,
        )
    problems.raise_any(most=5)
    return found


def rising_rows(placed: Placed, rows: np.ndarray, by: str, xs: np.ndarray, name: str, ys: np.ndarray) -> np.ndarray:
    """Return a station's rows in the order of `xs`, without repeats. Two values for one x are refused."""
    rows = rows[np.argsort(xs[rows], kind="stable")]
    repeated = np.diff(xs[rows], prepend=-math.inf) == 0
    if len(clash := rows[repeated & (np.diff(ys[rows], prepend=0) != 0)]):
        raise InputError(
            f"{placed.place(clash[0])}: another row gives this place a different {name} for the {by} {xs[clash[0]]:g}. "
            "Keep one of them."
        )
    return rows[~repeated]


def refuse_falling(placed: Placed, rows: np.ndarray, by: str, name: str, ys: np.ndarray) -> None:
    if len(falls := np.flatnonzero(np.diff(ys[rows]) < 0)):
        before, after = rows[falls[0] : falls[0] + 2]
        raise InputError(
            f"{placed.place(after)}: the {name} falls from {ys[before]:g} to {ys[after]:g} as the {by} grows. "
            "Correct it, and check that the columns are not swapped or inverted."
        )


def _gauge(placed: Placed, rows: np.ndarray, periods: Floats, levels: Floats, discharges: Floats) -> Gauge:
    rows = rising_rows(placed, rows, "return period", periods, "level", levels)
    refuse_falling(placed, rows, "return period", "level", levels)
    if np.ptp(levels[rows]) == 0:
        raise InputError(f"{placed.place(rows[0])}: this place has only one level. Give two or more return periods.")
    table, flowing = TableLevels(periods[rows], levels[rows]), ~np.isnan(discharges[rows])
    refuse_falling(placed, rows[flowing], "return period", "discharge", discharges)
    flows = extended(table.levels, table.levels[flowing], discharges[rows[flowing]]) if flowing.sum() > 1 else None
    return Gauge(table, flows, (table.rarities[0], table.rarities[-1]))

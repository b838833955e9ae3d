"""Gives each section its crest and soils from the survey tables."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import TypeAlias

import numpy as np

from geo_risk.errors import InputError, Problems, counted, listing
from geo_risk.levee.lines import Lines, Remarks
from geo_risk.levee.stations import FAR, Placed, Stations
from geo_risk.levee.variables import QUANTITIES, implausible
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.reader import Reader
from geo_risk.sources.values import refuse_cells

COLUMNS = (
    *(Column(name, "number", False, each.unit, blanks="expected") for name, each in QUANTITIES.items()),
    Column("bed_level", "number", False, "m", blanks="expected"),
    Column("weight", "number", False, minimum=0, blanks="expected"),
    Column("polder", "id", required=False),
)
# Weighted accounts of some variables' means.
Accounts: TypeAlias = list[tuple[float, dict[str, float]]]
_MOST_SCENARIOS = 200


@dataclass
class Survey:
    """What the tables say of one section. Each of `parts` is independent of the others.

    `crest_offset` is how far from its middle the lowest crest was surveyed.
    """

    parts: list[Accounts] = field(default_factory=list)
    distance: float = math.nan
    crest_offset: float = 0.0

    @property
    def scenarios(self) -> Accounts:
        return [
            (math.prod(weight for weight, _ in each), {name: mean for _, means in each for name, mean in means.items()})
            for each in product(*self.parts)
        ]


def check_table(table: Table, reader: Reader) -> None:
    """Refuse what cannot be meant, and count the blanks."""
    names, problems = [name for name in QUANTITIES if name in table.values], Problems()
    if not names and not {"bed_level", "polder"} & set(table.values):
        raise InputError(
            f'{table.label}: it has no variable of a levee. Name them as in columns = {{ crest = "…" }}. '
            f"It has: {listing(table.own.columns, 20)}."
        )
    for name in names:
        values, (low, high) = table.values[name].rename(table.read_from[name]), QUANTITIES[name].plausible
        with problems.collect():
            refuse_cells(values, (values < low) | (values > high), partial(_implausible, name))
    problems.raise_any()
    if blanks := [f"{table.read_from[name]} {count:,}" for name in names if (count := table.values[name].isna().sum())]:
        reader.warn(f"{table.label}: some of its {len(table):,} rows have no data in: {listing(blanks, 30)}.")


def _implausible(name: str, cell: str) -> str:
    return f"{implausible(name, float(cell))} Any other unit goes in `units`."


def surveys(tables: Sequence[Placed], lines: Lines, used: Iterable[str], remarks: Remarks) -> list[Survey]:
    """`used` are the variables that the study's methods read."""
    found, given_by, problems = [Survey() for _ in range(len(lines))], dict[tuple[str, str], Placed](), Problems()
    for placed in tables:
        means = {name: placed.column(name) for name in used if name in placed.table.values}
        with problems.collect():
            for name, values in means.items():
                for stations in placed.having(~np.isnan(values)):
                    if (other := given_by.setdefault((stations.levee.id, name), placed)) is not placed:
                        raise InputError(
                            f'{placed.table.label}: {other.table.label} also gives {name} on "{stations.levee.id}". '
                            "Keep it in one table, or list both files in one `path`."
                        )
            if (crests := means.pop("crest", None)) is not None:
                for stations in placed.having(~np.isnan(crests)):
                    _add_crests(found, stations, crests, placed.table.label, remarks)
            _add_soils(found, placed, means, remarks)
    problems.raise_any()
    if crowded := [number for number, each in enumerate(found) if math.prod(map(len, each.parts)) > _MOST_SCENARIOS]:
        raise InputError(f"{lines.describe(crowded)}: there are over {_MOST_SCENARIOS} soil scenarios. Merge some.")
    return found


def _add_crests(found: list[Survey], stations: Stations, crests: np.ndarray, label: str, remarks: Remarks) -> None:
    levee, holders = stations.levee, stations.holders
    surveyed = np.array([crests[rows].min() for rows in stations.rows])
    lowest = np.full(len(levee.middles), np.nan)
    np.fmin.at(lowest, holders[holders >= 0], surveyed[holders >= 0])
    for section, crest in zip(
        levee.sections, np.where(np.isnan(lowest), stations.interpolated(surveyed), lowest).tolist(), strict=True
    ):
        found[section].parts.append([(1.0, {"crest": crest})])
    for station in np.flatnonzero((holders >= 0) & (surveyed == lowest[holders])):
        found[levee.first + holders[station]].crest_offset = (
            stations.chainages[station] - levee.middles[holders[station]]
        )
    differing = [
        holder for holder, rows in zip(holders, stations.rows, strict=True) if holder >= 0 and np.ptp(crests[rows])
    ]
    remarks.add(
        f"{label}: rows at one chainage give different crests in {{}}. The lowest was used.", levee.sections[differing]
    )
    far = np.union1d(stations.unreached, levee.sections[np.isnan(lowest) & (stations.nearest()[1] > FAR)])
    remarks.add(f"{label}: no crest was surveyed near {{}}. The nearest ones stand in, and may hide a low spot.", far)


def _add_soils(found: list[Survey], placed: Placed, means: Mapping[str, np.ndarray], remarks: Remarks) -> None:
    """Each group of variables comes whole from the nearest station that has any of it."""
    label, picks = placed.table.label, dict[int, dict[tuple[int, ...], list[str]]]()
    for group in ("land", "shape", "piping", "slip"):
        names = [name for name in means if QUANTITIES[name].group == group]
        for stations in (
            placed.having(np.isnan([means[name] for name in names]).sum(axis=0) < len(names)) if names else ()
        ):
            sections, (nearest, distances), holders = stations.levee.sections, stations.nearest(), stations.holders
            for section, station, distance in zip(sections.tolist(), nearest, distances, strict=True):
                picks.setdefault(section, {}).setdefault(tuple(stations.rows[station].tolist()), []).extend(names)
                found[section].distance = float(np.fmax(found[section].distance, distance))
            remarks.add(f"{label}: the nearest survey is over 1 km from {{}}.", sections[distances > FAR])
            if group in {"piping", "slip"}:
                passed_over = holders[np.setdiff1d(np.flatnonzero(holders >= 0), nearest)]
                remarks.add(
                    f"{label}: in {{}} there are surveys that were not used, as another is nearer the middle. "
                    "Shorten `section_length` to use them.",
                    sections[passed_over],
                )
    weights, problems = placed.column("weight"), Problems()
    for section, parts in picks.items():
        for rows, names in parts.items():
            with problems.collect():
                found[section].parts.append(_accounts(placed, rows, {name: means[name] for name in names}, weights))
            if abs(weights[list(rows)].sum() - 1) > 1e-3:
                remarks.add(
                    f"{label}: the weights do not add up to 1 for {{}}, and were scaled. "
                    "Rows with no soil values do not count.",
                    section,
                )
    problems.raise_any(most=5)


def _accounts(placed: Placed, rows: Sequence[int], means: Mapping[str, np.ndarray], weights: np.ndarray) -> Accounts:
    """Return one station's rows as scenarios, with those that agree merged."""
    merged: dict[tuple[tuple[str, float], ...], float] = {}
    for row in rows:
        key = tuple((name, float(values[row])) for name, values in means.items() if not math.isnan(values[row]))
        merged[key] = merged.get(key, 0.0) + float(weights[row])
    if len(merged) == 1:
        return [(1.0, dict(next(iter(merged))))]
    if not (total := sum(merged.values())) > 0:
        raise InputError(
            f"{placed.place(rows[0])}: {counted(len(rows), 'row')} at this place differ. "
            "If they are soil scenarios, give each a `weight` above 0; otherwise keep one."
        )
    return [(weight / total, dict(key)) for key, weight in merged.items() if weight]


def note_stand_ins(found: Sequence[Survey], stated: Sequence[str], remarks: Remarks) -> None:
    """Say where a mean `stated` in the study stands in for a variable that is surveyed elsewhere."""
    given = [set.intersection(*(set(means) for _, means in survey.scenarios)) for survey in found]
    for name in stated:
        if (lacking := np.array([name not in each for each in given])).sum() < len(given):
            remarks.add(
                f"The nearest survey has no {name} for {{}}, so the `mean` in the study was used.",
                np.flatnonzero(lacking),
            )


def bed_levels(tables: Iterable[Placed], lines: Lines) -> np.ndarray:
    """Return the bed at each section's middle, from the last table that has it there."""
    found = np.full(len(lines), np.nan)
    for placed in tables:
        beds = placed.column("bed_level")
        for stations in placed.having(~np.isnan(beds)):
            found[stations.levee.sections] = stations.interpolated(
                np.array([beds[rows].min() for rows in stations.rows])
            )
    return found


def polders(tables: Iterable[Placed], lines: Lines) -> list[str | None]:
    """Return the polder behind each section: the nearest row's in the last table that names one, or else the line's."""
    found = lines.pieces.values.reindex(columns=["polder"])["polder"].to_numpy(dtype=object, na_value=None).copy()
    for placed in (each for each in tables if "polder" in each.table.values):
        names = placed.table.values["polder"].to_numpy(dtype=object, na_value=None)
        for stations in placed.stations:
            named = [next(filter(None, names[rows]), None) for rows in stations.rows]
            for section, station in zip(stations.levee.sections, stations.nearest()[0], strict=True):
                found[section] = named[station] or found[section]
    return found.tolist()

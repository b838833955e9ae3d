"""What an analysis asks of a table, and the table that it gets."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.errors import InputError, Problems, counted, listing, located, suggestion
from geo_risk.sources.cells import Cells
from geo_risk.sources.headers import other_unit, same_heading, similar_heading
from geo_risk.sources.identifiers import spelled_twice
from geo_risk.sources.source import Source
from geo_risk.sources.units import convert
from geo_risk.sources.values import as_flags, as_ids, as_text, refuse_cells, refuse_rounded_codes, without_posts

_PERCENT = ("percent", "%")
# SQLite, and so a GeoPackage, holds 2,000 columns in all.
_MOST_COLUMNS = 1990
_QUANTITIES = ("number", "probability", "chainage")
# These mean no data to some publishers, but could be real.
_FILL_VALUES = (-99.99, -999, -999.9, -999.99, -9999.9, -9999.99, -99999.9, -32767, -32768)


@dataclass(frozen=True)
class Column:
    """A "key" is an id that every row has and no two share. `unit` is the one that the analysis works in.

    A "flag" is 1 or 0. `aliases` are the names that publishers give the column, tried if ours is not there.
    """

    name: str
    kind: Literal["key", "id", "text", "number", "probability", "chainage", "date", "flag"]
    required: bool = True
    unit: str = ""
    minimum: float = -np.inf
    blanks: Literal["counted", "refused", "expected"] = "counted"
    aliases: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    """`values` holds the columns asked for and `own` the user's, both indexed by each row's place.

    `read_from` gives the user's name for each of ours. `left_out` holds the keys of rows that `where` removed.
    """

    label: str
    values: pd.DataFrame
    own: pd.DataFrame
    shapes: gpd.GeoSeries = None
    read_from: Mapping[str, str] = field(default_factory=dict)
    left_out: frozenset[str] = frozenset()

    def __len__(self) -> int:
        return len(self.values)

    def as_layer(self, results: pd.DataFrame, warn: Callable[[str], None]) -> gpd.GeoDataFrame:
        """Return `results`, then the user's own columns, on the features' shapes. Names that clash are changed."""
        taken = {name.casefold() for name in (*results.columns, "fid", "geom", "geometry")}
        repeated = {
            theirs
            for ours, theirs in self.read_from.items()
            if ours in results and ours.casefold() == theirs.casefold()
        }
        own = self.own.drop(columns=repeated, errors="ignore").reset_index(drop=True)
        if results.shape[1] + own.shape[1] > _MOST_COLUMNS:
            raise InputError(
                f"{self.label}: its {own.shape[1]:,} columns are more than a GeoPackage holds. Remove some."
            )
        names = {}
        for name in own:
            new = name
            while new.casefold() in taken or (new != name and new in own):
                new += "_input"
            if new != name:
                warn(f'{self.label}: the name "{name}" is taken in the results, so that column is now "{new}".')
            names[name] = new
            taken.add(new.casefold())
        columns = pd.concat([results.reset_index(drop=True), own.rename(columns=names)], axis="columns")
        return gpd.GeoDataFrame(columns, geometry=self.shapes.reset_index(drop=True))


def check_keys(source: Source, known: Sequence[str], label: str, also_columns: Sequence[str] = ()) -> None:
    """Refuse entries of `columns`, `units` and `defaults` that the analysis would never look at."""
    problems = [
        f'{label}: `{table}` has the key "{name}", which is not used here. '
        + (
            f'Our name goes first: {source.columns[name]} = "{name}".'
            if table == "columns" and source.columns[name] in known
            else suggestion(name, known)
        )
        for table in ("columns", "units", "defaults")
        for name in getattr(source, table)
        if name not in known and not (table == "columns" and name in also_columns)
    ]
    if problems:
        raise InputError(*problems)


def interpret(
    cells: Cells, source: Source, columns: Sequence[Column], warn: Callable[[str], None], problems: Problems
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the columns that can be read, and the user's name for each. Faults go to `problems`."""
    found = {}
    for column in columns:
        with problems.collect():
            found[column] = _heading(cells, source, column, columns)
    spare = [name for name in cells.frame if name not in found.values()]
    codes = frozenset(name for column, name in found.items() if name and column.kind not in _QUANTITIES)
    cells, values, read_from = replace(cells, codes=codes), {}, {}
    for column, heading in found.items():
        with problems.collect():
            raw = cells.column(heading) if heading else _stand_in(cells, source, column, spare)
            if raw is not None:
                parsed = parse_column(cells, raw, source, column)
                _check_blanks(raw, parsed, column, lambda note: warn(f"{cells.label}: {note}"))
                for doubt in doubts(raw, parsed, source, column):
                    warn(f"{cells.label}: {doubt}")
                values[column.name], read_from[column.name] = parsed.set_axis(cells.frame.index), str(raw.name)
    for name, column in _unread(spare, [column for column, heading in found.items() if not heading]).items():
        warn(f'{cells.label}: the column "{name}" is not read. If it is {column.name}, {_how_to_name(name, column)}.')
    return pd.DataFrame(values, index=cells.frame.index), read_from


def _heading(cells: Cells, source: Source, column: Column, columns: Sequence[Column]) -> str | None:
    if column.name in source.columns:
        return str(cells.column(source.columns[column.name]).name)
    if found := next(filter(None, map(cells.find, (column.name, *column.aliases))), None):
        return found
    taken = {*source.columns.values(), *(each.name for each in columns)}
    unit = source.units.get(column.name, column.unit)
    return same_heading(column.name, unit, [name for name in cells.frame if name not in taken])


def _stand_in(cells: Cells, source: Source, column: Column, spare: Sequence[str]) -> pd.Series | None:
    """Return the default of a column that the file lacks."""
    name, rows = column.name, len(cells.frame)
    if name in source.defaults:
        return pd.Series([source.defaults[name]] * rows, [cells.label] * rows, name=f"defaults.{name}")
    if not column.required:
        return None
    if similar := similar_heading(name, spare):
        raise InputError(
            f'{cells.label}: it has no column "{name}". If "{similar}" is it, {_how_to_name(similar, column)}.'
        )
    raise InputError(
        f'{cells.label}: it has no column "{name}". Say which it is with columns = {{ {name} = "…" }}. '
        f"It has: {listing(cells.frame.columns, 20) or 'no columns'}."
    )


def _unread(spare: Sequence[str], absent: Sequence[Column]) -> dict[str, Column]:
    """Return the headings that may be meant as a column that was not found, each with the first such."""
    return {name: column for column in absent[::-1] if (name := similar_heading(column.name, spare))}


def _how_to_name(heading: str, column: Column) -> str:
    keys = f'add columns = {{ {column.name} = "{heading}" }}'
    unit = other_unit(heading, column.unit) if column.kind in _QUANTITIES else None
    return f'{keys} and units = {{ {column.name} = "{unit}" }}' if unit else keys


def _check_blanks(raw: pd.Series, parsed: pd.Series, column: Column, warn: Callable[[str], None]) -> None:
    blank = parsed.isna()
    if column.blanks == "refused":
        refuse_cells(raw, blank, lambda _: "it has no value. Fill it in, or leave the row out with `where`.")
    elif column.blanks == "counted" and column.kind in {"number", "probability"} and blank.any():
        where = listing((place.rpartition(", ")[2] for place in raw.index[blank]), 5)
        warn(f"{raw.name} has no data in {counted(int(blank.sum()), 'row')} ({where}).")


def doubts(raw: pd.Series, parsed: pd.Series, source: Source, column: Column) -> Iterator[str]:
    """Yield the signs that a column's values do not mean what they were taken to."""
    if column.kind == "id" and (twins := spelled_twice(parsed)):
        yield f'{raw.name} has both "{twins[0]}" and "{twins[1]}". If they are one and the same, spell them alike.'
    if column.kind not in _QUANTITIES:
        return
    name, unit = column.name, source.units.get(column.name)
    if unit in _PERCENT and 0 < parsed.max() <= 0.01:
        yield f"{raw.name} is never above 1%. If it holds fractions, remove it from `units`."
    if not unit and column.unit and (stated := other_unit(str(raw.name), column.unit)):
        yield f'"{raw.name}" was read in {column.unit}. If its heading is right, add units = {{ {name} = "{stated}" }}.'
    written = parsed.to_numpy() / (convert(1.0, unit, column.unit) if unit else 1)
    is_fill = np.isin(written.clip(-1e9, 0).round(6), _FILL_VALUES) | (written < -1e30)
    if column.kind == "number" and is_fill.any():
        yield f"{raw.name} holds {written[is_fill][0]:.8g}, read as a number. For no data, list it in `missing`."


def parse_column(cells: Cells, raw: pd.Series, source: Source, column: Column) -> pd.Series:
    written = cells.source_of(raw)
    if column.name in source.units and column.kind not in _QUANTITIES:
        raise InputError(f"{cells.label}: {column.name} is not a quantity. Remove it from `units`.")
    if column.kind == "text":
        text = as_text(raw)
        return text.mask(text.isin(written.missing))
    if column.kind == "flag":
        return as_flags(raw)
    if column.kind == "date":
        dates = cells.dates(raw)
        refuse_cells(raw, dates.isna(), lambda _: "the date is blank. Fill it in, or leave the row out with `where`.")
        return dates
    if column.kind in {"key", "id"}:
        ids = as_ids(raw, written.missing)
        refuse_rounded_codes(ids)
        if column.kind == "key":
            refuse_cells(raw, ids.isna(), lambda _: "the id is blank. Fill it in, or leave the row out with `where`.")
            refuse_cells(
                ids, ids.duplicated(), lambda name: f'"{name}" comes twice. Merge them, or give each its own id.'
            )
        return ids
    if column.kind == "chainage":
        raw = without_posts(raw, source.units.get(column.name))
    return _quantities(cells, raw, source.units.get(column.name), column)


def _quantities(cells: Cells, raw: pd.Series, unit: str | None, column: Column) -> pd.Series:
    could_have_signs = column.kind == "probability" and not unit and not pd.api.types.is_numeric_dtype(raw)
    if could_have_signs and as_text(raw).str.contains("[%％]$").sum() == raw.count() > 0:
        unit = "percent"
    has_signs = unit in _PERCENT and isinstance(raw.dtype, pd.StringDtype)
    numbers = cells.numbers(raw.str.rstrip("%％ ") if has_signs else raw)
    if unit:
        with located(f"{cells.label}, units.{column.name}"):
            numbers = pd.Series(convert(numbers.to_numpy(), unit, column.unit), numbers.index, name=numbers.name)
    least = 0 if column.kind == "probability" else column.minimum
    refuse_cells(
        raw,
        numbers < least,
        lambda cell: f"{cell} is below {least:g}. Correct it, or list it in `missing` if it means no data.",
    )
    if column.kind == "probability":
        remedy = f'Is it a percentage? Then add units = {{ {column.name} = "percent" }}.' if not unit else "Correct it."
        refuse_cells(raw, numbers > 1, lambda cell: f"{cell} is not a probability from 0 to 1. {remedy}")
    return numbers

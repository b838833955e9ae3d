"""Reads a record through time: one column for each place, or one row for each date and place."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geo_risk.errors import InputError, Problems, counted, listing
from geo_risk.sources.cells import Cells
from geo_risk.sources.columns import Column, check_keys, doubts, parse_column
from geo_risk.sources.headers import same_heading
from geo_risk.sources.identifiers import match_ids
from geo_risk.sources.reader import Reader
from geo_risk.sources.source import Source
from geo_risk.sources.values import as_ids, name_key, refuse_cells, refuse_rounded_codes

_DATE_PARTS = {"year": "年", "month": "月", "day": "日"}
_DATE_NAMES = ("date", "time", "datetime", "年月日", "年月", "日付")


def read_series(reader: Reader, source: Source, key: str, quantity: Column, ids: Sequence[str]) -> pd.DataFrame:
    """Return `quantity` by date, in order, with a column for each of `ids` that has a record."""
    cells, dates = dated_cells(reader, source, key, quantity)
    is_long = "id" in source.columns or "id" in source.defaults or cells.find("id")
    rows = (_long_rows if is_long else _wide_rows)(reader, cells, source, quantity, ids, dates)
    if blanks := int(rows["value"].isna().sum()):
        reader.warn(f"{cells.label}: {counted(blanks, 'value')} of {len(rows):,} had no data.")
    rows = _without_repeats(reader, cells, rows.dropna(subset="value"), ids)
    if rows.empty:
        raise InputError(
            f"{cells.label}: it holds no value for any of {listing(ids, 3)}. Check `columns` and `missing`."
        )
    record = rows.pivot(index="date", columns="position", values="value").reindex(np.unique(dates))
    return record.set_axis([ids[position] for position in record.columns], axis="columns")


def dated_cells(reader: Reader, source: Source, key: str, quantity: Column) -> tuple[Cells, np.ndarray]:
    """Return a record's cells and the date of each row: all that can be checked without knowing the ids."""
    names = ["date", *_DATE_PARTS, "id", quantity.name]
    check_keys(source, names, f"{reader.study}, {key}")
    if unused := source.defaults.keys() - {"id"}:
        raise InputError(
            f"{reader.study}, {key}: a record has no default {listing(unused)}. Remove it from `defaults`."
        )
    cells, _ = reader.cells(source, key, [*names, *_DATE_NAMES, *_DATE_PARTS.values()])
    codes = (source.columns.get(name, name) for name in (*_DATE_NAMES, "id"))
    return replace(cells, codes=frozenset(filter(None, map(cells.find, codes)))), _dates(cells, source)


def _dates(cells: Cells, source: Source) -> np.ndarray:
    name = source.columns.get("date") or next(filter(cells.find, _DATE_NAMES), None)
    year, month, day = (
        source.columns.get(part) or cells.find(part) or cells.find(japanese) for part, japanese in _DATE_PARTS.items()
    )
    # A `time` beside the parts of a date is the time of day.
    if name and not (name == "time" and "date" not in source.columns and year and month and day):
        raw = cells.column(name)
    elif year and day and not month:
        raise InputError(
            f'{cells.label}: it has a year and a day, but no month. Name it with columns = {{ month = "…" }}.'
        )
    elif year:
        raw = as_ids(cells.column(year))
        for part in filter(None, (month, day)):
            raw = (raw + "-" + as_ids(cells.column(part)).set_axis(raw.index)).rename("date")
    else:
        raise InputError(
            f'{cells.label}: it has no column "date". Say which it is with columns = {{ date = "…" }}. '
            f"It has: {listing(cells.frame.columns)}."
        )
    return parse_column(cells, raw, source, Column("date", "date")).to_numpy()


def _long_rows(
    reader: Reader, cells: Cells, source: Source, quantity: Column, ids: Sequence[str], dates: np.ndarray
) -> pd.DataFrame:
    if "id" in source.columns or cells.find("id"):
        owners = as_ids(cells.column(source.columns.get("id", "id")))
    else:
        owners = as_ids(pd.Series(source.defaults["id"], cells.frame.index, name="id"))
    refuse_cells(owners, owners.isna(), lambda _: "the id is blank. Fill it in, or leave the row out with `where`.")
    refuse_rounded_codes(owners)
    codes, recorded = pd.factorize(owners)
    position = _positions(reader, cells, list(recorded), ids)[codes]
    unit = source.units.get(quantity.name, quantity.unit)
    heading = source.columns.get(quantity.name) or same_heading(quantity.name, unit, cells.frame.columns)
    raw = cells.column(heading or quantity.name)[position >= 0]
    values = _values(reader, cells, raw, source, quantity)
    rows = np.flatnonzero(position >= 0)
    return pd.DataFrame({"row": rows, "date": dates[rows], "position": position[rows], "value": values})


def _wide_rows(
    reader: Reader, cells: Cells, source: Source, quantity: Column, ids: Sequence[str], dates: np.ndarray
) -> pd.DataFrame:
    position = _positions(reader, cells, _ids_in_headings(cells, ids), ids)
    parts, problems = [], Problems()
    for name, place in zip(cells.frame.columns[position >= 0], position[position >= 0], strict=True):
        with problems.collect():
            values = _values(reader, cells, cells.column(name), source, quantity)
            parts.append(pd.DataFrame({"row": range(len(dates)), "date": dates, "position": place, "value": values}))
    problems.raise_any()
    return pd.concat(parts, ignore_index=True)


def _ids_in_headings(cells: Cells, ids: Sequence[str]) -> list[str]:
    """Like any heading, an id may be in another letter case, unless that is all that tells two apart."""
    headings = as_ids(pd.Series(cells.frame.columns, cells.frame.columns.map(lambda _: cells.label), name="the header"))
    refuse_rounded_codes(headings)
    known, given = Counter(map(name_key, ids)), Counter(map(name_key, headings))
    spelled = {key: each for each in ids if known[key := name_key(each)] == given[key] == 1}
    return [spelled.get(name_key(each), each) for each in headings]


def _values(reader: Reader, cells: Cells, raw: pd.Series, source: Source, quantity: Column) -> np.ndarray:
    values = parse_column(cells, raw, source, quantity)
    for doubt in doubts(raw, values, source, quantity):
        reader.warn(f"{cells.label}: {doubt}")
    return values.to_numpy()


def _positions(reader: Reader, cells: Cells, recorded: list[str], ids: Sequence[str]) -> np.ndarray:
    position = match_ids(recorded, ids, reader.warn_of(cells.label))
    if (position < 0).all():
        raise InputError(
            f"{cells.label}: it has {listing(recorded, 4)}, and none of the ids {listing(ids, 4)}. Head its columns "
            "with the ids, name its id column in `columns`, or give the layer that it is keyed to."
        )
    return position


def _without_repeats(reader: Reader, cells: Cells, rows: pd.DataFrame, ids: Sequence[str]) -> pd.DataFrame:
    if not rows.duplicated(["date", "position"]).any():
        return rows
    distinct = rows.drop_duplicates(["date", "position", "value"])
    clashes = distinct[distinct.duplicated(["date", "position"])].drop_duplicates("row")
    if len(clashes):
        raise InputError(
            *(
                f"{cells.frame.index[each.row]}: {each.date:%Y-%m-%d} comes twice for {ids[each.position]}, with "
                "different values. Keep one row for each date, adding up any that are shorter than a day."
                for each in clashes.head(5).itertuples()
            )
        )
    reader.warn(f"{cells.label}: {counted(len(rows) - len(distinct), 'value')} repeated exactly, and counted once.")
    return distinct

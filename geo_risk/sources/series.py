"""Reads a record through time: one column for each place, or one row for each date and place."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geo_risk.errors import InputError, Problems, counted, listing
from geo_risk.sources.cells import Cells
from geo_risk.sources.columns import Column, check_keys, parse_column
from geo_risk.sources.identifiers import match_ids
from geo_risk.sources.reader import Reader
from geo_risk.sources.source import Source
from geo_risk.sources.values import as_ids, refuse_cells

_DATE_PARTS = ("year", "month", "day")
_DATE_NAMES = ("date", "time", "datetime", "年月日", "年月", "日付")


def read_series(reader: Reader, source: Source, key: str, quantity: Column, ids: Sequence[str]) -> pd.DataFrame:
    """Return `quantity` by date, in order, with a column for each of `ids` that has a record."""
    names = ["date", *_DATE_PARTS, "id", quantity.name]
    check_keys(source, names, f"{reader.study}, {key}")
    if unused := source.defaults.keys() - {"id"}:
        raise InputError(
            f"{reader.study}, {key}: a record has no default {listing(unused)}. Remove it from `defaults`."
        )
    cells, _ = reader.cells(source, key, names)
    dates = _dates(cells, source)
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


def _dates(cells: Cells, source: Source) -> np.ndarray:
    name = source.columns.get("date") or next(filter(cells.find, _DATE_NAMES), None)
    parts = [source.columns.get(part, part) for part in _DATE_PARTS]
    if name:
        raw = cells.column(name)
    elif cells.find(parts[0]):
        raw = as_ids(cells.column(parts[0]))
        for part in (part for part in parts[1:] if cells.find(part) or part in source.columns.values()):
            raw = (raw + "-" + as_ids(cells.column(part))).rename("date")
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
    codes, recorded = pd.factorize(owners)
    position = _positions(reader, cells, list(recorded), ids)[codes]
    raw = cells.column(source.columns.get(quantity.name, quantity.name))[position >= 0]
    values = parse_column(cells, raw, source, quantity).to_numpy()
    rows = np.flatnonzero(position >= 0)
    return pd.DataFrame({"row": rows, "date": dates[rows], "position": position[rows], "value": values})


def _wide_rows(
    reader: Reader, cells: Cells, source: Source, quantity: Column, ids: Sequence[str], dates: np.ndarray
) -> pd.DataFrame:
    position = _positions(reader, cells, list(as_ids(pd.Series(cells.frame.columns))), ids)
    parts, problems = [], Problems()
    for name, place in zip(cells.frame.columns[position >= 0], position[position >= 0], strict=True):
        with problems.collect():
            values = parse_column(cells, cells.column(name), source, quantity).to_numpy()
            parts.append(pd.DataFrame({"row": range(len(dates)), "date": dates, "position": place, "value": values}))
    problems.raise_any()
    return pd.concat(parts, ignore_index=True)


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

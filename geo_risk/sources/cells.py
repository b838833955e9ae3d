"""A source's cells as its files hold them: concatenated, joined and filtered, but not yet interpreted."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.errors import InputError, counted, listing, located, suggestion
from geo_risk.sources.identifiers import match_ids
from geo_risk.sources.source import FileSource, Join
from geo_risk.sources.values import (
    as_dates,
    as_ids,
    as_numbers,
    as_text,
    decimal_evidence,
    holds_numbers,
    name_key,
    refuse_cells,
    refuse_rounded_codes,
    refuse_unclear,
)
from geo_risk.sources.where import rows_where


@dataclass(frozen=True)
class Cells:
    """`frame` is indexed by each row's place. `joined` holds the place and source of columns from other files.

    `untyped` columns came from a text file. With `semicolons` between its cells, it may write 1250 as 1.250.
    `captions` are second names of columns. `codes` are columns that hold no quantities, whatever they look like.
    """

    label: str
    source: FileSource
    frame: pd.DataFrame
    shapes: gpd.GeoSeries | None = None
    untyped: frozenset[str] = frozenset()
    semicolons: bool = False
    joined: Mapping[str, tuple[np.ndarray, FileSource]] = field(default_factory=dict)
    captions: Mapping[str, str] = field(default_factory=dict)
    codes: frozenset[str] = frozenset()
    joined_with_semicolons: frozenset[str] = frozenset()

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for name in self.frame.columns:
            names.setdefault(name_key(name), []).append(name)
        return names

    def find(self, name: str) -> str | None:
        """Return the column of this name, whatever its letter case."""
        alike = [name] if name in self.frame else self._by_key.get(name_key(name), [])
        if len(alike) > 1:
            raise InputError(f'{self.label}: "{name}" could be {listing(alike)}. Name one exactly in `columns`.')
        caption = self.captions.get(name_key(name))
        return alike[0] if alike else caption if caption in self.frame else None

    def column(self, name: str) -> pd.Series:
        if (found := self.find(name)) is None:
            raise InputError(f'{self.label}: it has no column "{name}". {suggestion(name, self.frame.columns)}')
        return self.frame[found].set_axis(self.joined[found][0]) if found in self.joined else self.frame[found]

    def source_of(self, cells: pd.Series) -> FileSource:
        """Return the source whose way of writing applies to a column."""
        if cells.name not in self.joined:
            return self.source
        own = self.joined[cells.name][1]
        return own.model_copy(
            update={"missing": [*own.missing, *self.source.missing], "decimal": own.decimal or self.source.decimal}
        )

    def numbers(self, cells: pd.Series) -> pd.Series:
        source = self.source_of(cells)
        decimal: str | None = source.decimal
        if decimal is None and cells.name in self.untyped and _is_unclear(as_text(cells)):
            decimal = self.usual_decimal(cells.name)
            semicolons = cells.name in self.joined_with_semicolons if cells.name in self.joined else self.semicolons
            if decimal is None and semicolons:
                refuse_unclear(as_text(cells), ".")
        return as_numbers(cells, source.missing, decimal)

    def dates(self, cells: pd.Series) -> pd.Series:
        return as_dates(cells, self.source_of(cells).date_format)

    def usual_decimal(self, beside: str | None = None) -> str | None:
        """Return the decimal mark of the file that holds a column, if its columns agree: it settles a 1,250."""
        origin = self._origin(beside)
        marks = {mark for name, own in self._decimal_marks.items() if self._origin(name) is origin for mark in own}
        return marks.pop() if len(marks) == 1 else None

    def _origin(self, name: str | None) -> FileSource:
        return self.joined[name][1] if name and name in self.joined else self.source

    @cached_property
    def _decimal_marks(self) -> dict[str, list[str]]:
        heads = {name: as_text(self.frame[name].head(500)) for name in self.untyped - self.codes}
        return {
            name: [mark for mark, count in decimal_evidence(text).items() if count]
            for name, text in heads.items()
            if holds_numbers(text)
        }

    def rows(self, kept: np.ndarray) -> "Cells":
        joined = {name: (places[kept], source) for name, (places, source) in self.joined.items()}
        shapes = None if self.shapes is None else self.shapes[kept]
        return replace(self, frame=self.frame[kept], shapes=shapes, joined=joined)

    def meeting_where(self, aliases: Mapping[str, str], or_none: bool = False) -> np.ndarray:
        """Return which rows meet the source's `where`, which may use the file's names or ours."""
        if self.source.where is None:
            return np.ones(len(self.frame), dtype=bool)

        def column(name: str) -> pd.Series:
            return self.column(name if self.find(name) else aliases.get(name, name))

        try:
            kept = rows_where(self.source.where, column, self.numbers, self.dates)
        except InputError as error:
            raise InputError(
                *(f"{self.label}: {each}" if each[0] == "`" else each for each in error.problems)
            ) from None
        if not (or_none or kept.any()):
            raise InputError(f"{self.label}: no row meets `where` ({self.source.where}). Check its values and quotes.")
        return kept


def _is_unclear(text: pd.Series) -> bool:
    """Return whether a column has points or commas, but does not show which marks decimals."""
    return bool(text.str.contains("[.,．，]").any()) and not any(decimal_evidence(text).values())


def concatenated(parts: list[Cells], label: str) -> Cells:
    """Stack files that hold the same kind of rows, in the first one's coordinate system and spelling."""
    if len(parts) == 1:
        return parts[0]
    first = parts[0]
    _refuse_mixed_decimals(parts)
    renames = [{name: first.find(name) or name for name in part.frame} for part in parts]
    frame = pd.concat([part.frame.rename(columns=names) for part, names in zip(parts, renames, strict=True)])
    untyped = {names[name] for part, names in zip(parts, renames, strict=True) for name in part.untyped}
    layers = [part.shapes for part in parts if part.shapes is not None]
    if layers and (plain := [part.label for part in parts if part.shapes is None]):
        raise InputError(f"{listing(plain)}: it has no geometry, but the other files have. Attach it with `join`.")
    shapes = pd.concat([layer.to_crs(layers[0].crs) for layer in layers]) if layers else None
    semicolons = any(part.semicolons for part in parts)
    return Cells(label, first.source, frame, shapes, frozenset(untyped), semicolons, captions=first.captions)


def _refuse_mixed_decimals(parts: list[Cells]) -> None:
    """Stacked under a file with decimal commas, another's 1.250 would be read as 1250."""
    if parts[0].source.decimal or len({part.semicolons for part in parts if part.untyped}) < 2:
        return
    commas = [part.label for part in parts if part.usual_decimal() == ","]
    points = [
        part.label
        for part in parts
        if not (part.semicolons or part.label in commas)
        and any(part.frame[name].str.fullmatch(r"-?[0-9]+\.[0-9]+").any() for name in part.untyped)
    ]
    if commas and points:
        raise InputError(f"{commas[0]}: it has decimal commas, and {points[0]} has points. Save them in the same way.")


def with_join(
    cells: Cells, other: Cells, join: Join, aliases: Mapping[str, str], warn: Callable[[str], None]
) -> tuple[Cells, np.ndarray]:
    """Return `cells` with the columns of `other`, and which rows found no partner there."""
    mine = [cells.column(name if cells.find(name) else aliases.get(name, name)) for name in join.on]
    theirs = [other.column(name) for name in join.on.values()]
    keys = _keys(theirs)
    refuse_cells(keys, keys.isna(), lambda _: "the key is blank, so the row joins nothing. Fill it in or use `where`.")
    refuse_cells(keys, keys.duplicated(), lambda key: f'"{key}" comes twice, so the join is unclear. Keep one row.')
    positions = match_ids(_keys(mine), keys, lambda message: warn(f"{other.label}: {message}"))
    if (positions < 0).all():
        with located(other.label):
            raise InputError(
                f"no key matches {cells.label}: it has {listing(keys, 3)} against {listing(_keys(mine), 3)}. "
                "Correct `on`."
            )
    added = other.frame.drop(columns=[column.name for column in theirs])
    renames = {}
    for name in filter(cells.find, added):
        new = f"{name}_joined"
        while cells.find(new) or new in added:
            new += "_joined"
        renames[name] = new
        warn(f'{other.label}: {cells.label} also has a column "{name}", so the joined one is "{new}".')
    added = added.rename(columns=renames).reset_index(drop=True).reindex(positions).set_axis(cells.frame.index)
    places = np.where(positions < 0, cells.frame.index, other.frame.index[positions])
    untyped = {renames.get(name, name) for name in other.untyped}.intersection(added.columns)
    joined = {**cells.joined, **dict.fromkeys(added.columns, (places, join))}
    frame = pd.concat([cells.frame, added], axis="columns")
    return replace(
        cells,
        frame=frame,
        untyped=cells.untyped | untyped,
        joined_with_semicolons=cells.joined_with_semicolons.union(added.columns if other.semicolons else ()),
        joined=joined,
        captions={**other.captions, **cells.captions},
    ), positions < 0


def _keys(columns: list[pd.Series]) -> pd.Series:
    for column in columns:
        refuse_rounded_codes(as_text(column))
    keys = as_ids(columns[0])
    for column in columns[1:]:
        keys = keys + " / " + as_ids(column).set_axis(keys.index)
    return keys


def unjoined_note(cells: Cells, alone: np.ndarray, other: str) -> str:
    places: Collection[str] = cells.frame.index[alone]
    return f"{other}: it has no row for {counted(len(places), 'row')} of {cells.label} ({listing(places, 3)})."

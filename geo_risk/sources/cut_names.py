"""Finds the columns whose names a shapefile has cut to 10 bytes, which would otherwise be passed over."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace

from geo_risk.errors import Problems, listing
from geo_risk.sources.cells import Cells
from geo_risk.sources.source import Source
from geo_risk.sources.values import name_key

_UNIT = re.compile(r"_(h|day|m|km|mw|s)$")


def with_cut_names(
    cells: Cells, source: Source, names: Collection[str], from_shapefile: Collection[str], warn: Callable[[str], None]
) -> Cells:
    """Return cells in which each of `names` also finds its cut form, among the columns `from_shapefile`."""
    taken, problems, captions = {name_key(each) for each in (*names, *source.columns.values())}, Problems(), {}
    columns = {
        name_key(each): each for each in cells.frame.columns if each in from_shapefile and name_key(each) not in taken
    }
    meanings: dict[str, list[str]] = defaultdict(list)
    for name in (each for each in dict.fromkeys(names) if each not in source.columns and len(each.encode()) > 10):
        cuts = [columns[cut] for cut in _cuts(name) & columns.keys()]
        for column in cuts + [each for each in columns.values() if _is_numbered(each, name)]:
            # Of several stacked files, only some may have the whole name.
            if not (whole := cells.find(name)) or _fills_blanks(cells, column, whole):
                meanings[column].append(name)
    for column, meant in meanings.items():
        remedy = f'{"Say which, as in" if meant[1:] else "If so, add"} columns = {{ {meant[0]} = "{column}" }}.'
        doubt = f'{cells.label}: "{column}" may be {listing(meant, 3)}, cut short by a shapefile'
        if _is_clear(column, meant, from_shapefile) and not cells.find(meant[0]):
            captions[name_key(meant[0])] = column
            warn(f'{cells.label}: "{column}" was read as {meant[0]}, since a shapefile cuts names short.')
        else:
            problems.add(f"{doubt}. {remedy} If it is something else, rename it.")
    problems.raise_any(most=13)
    return replace(cells, captions={**cells.captions, **captions})


def _cuts(name: str) -> set[str]:
    cuts = {name.encode(each, "replace")[:10].decode(each, "ignore") for each in ("utf-8", "cp932")}
    return set(map(name_key, cuts)) - {name_key(name)}


def _is_numbered(column: str, name: str) -> bool:
    """Of names that are cut alike, GDAL and ArcGIS number the later ones, as in permeabi_1 and permeabil1."""
    key, start = name_key(column), name_key(name)
    return (
        bool(re.fullmatch(rf"{re.escape(start[:8])}[_\d{re.escape(start[8:9])}]\d", column.casefold()))
        and key != start[:10]
    )


def _fills_blanks(cells: Cells, cut: str, whole: str) -> bool:
    has_cut, has_whole = cells.frame[cut].notna(), cells.frame[whole].notna()
    return whole not in cells.joined and has_cut.any() and not (has_cut & has_whole).any()


def _is_clear(column: str, meant: list[str], others: Collection[str]) -> bool:
    """It is not if the cut took a unit or just a last word, or if several names were cut alike."""
    name = meant[0]
    months = all(re.fullmatch(rf"{re.escape(name)}_\d+", each) for each in meant[1:])
    alike = any(_is_numbered(each, name) for each in others)
    return months and not (alike or _UNIT.search(name) or "_" in name[len(column) - 1 : len(column) + 1])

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
    columns = {name_key(each): each for each in cells.frame.columns if name_key(each) not in taken}
    meanings: dict[str, list[str]] = defaultdict(list)
    for name in dict.fromkeys(names):
        for cut in _cuts(name) & columns.keys() if name not in source.columns else ():
            # Of several stacked files, only some may have the whole name.
            if not (whole := cells.find(name)) or _fills_blanks(cells, columns[cut], whole):
                meanings[columns[cut]].append(name)
    for column, meant in meanings.items():
        remedy = f'If so, add columns = {{ {meant[0]} = "{column}" }}.'
        doubt = f'{cells.label}: "{column}" may be {listing(meant, 3)}, cut short by a shapefile'
        if column not in from_shapefile:
            warn(f"{doubt}, and is not read. {remedy}")
        elif _is_clear(column, meant, from_shapefile) and not cells.find(meant[0]):
            captions[name_key(meant[0])] = column
            warn(f'{cells.label}: "{column}" was read as {meant[0]}, since a shapefile cuts names short.')
        else:
            problems.add(f"{doubt}. {remedy} If not, rename it.")
    problems.raise_any()
    return replace(cells, captions={**cells.captions, **captions})


def _cuts(name: str) -> set[str]:
    cuts = {name.encode(each, "replace")[:10].decode(each, "ignore") for each in ("utf-8", "cp932")}
    return set(map(name_key, cuts)) - {name_key(name)}


def _fills_blanks(cells: Cells, cut: str, whole: str) -> bool:
    has_cut, has_whole = cells.frame[cut].notna(), cells.frame[whole].notna()
    return whole not in cells.joined and has_cut.any() and not (has_cut & has_whole).any()


def _is_clear(column: str, meant: list[str], others: Collection[str]) -> bool:
    """It is not if the cut took a unit or just a last word, or if several names were cut alike."""
    name = meant[0]
    months = all(re.fullmatch(rf"{re.escape(name)}_\d+", each) for each in meant[1:])
    # GDAL and ArcGIS number the later ones, as in permeabi_1 and permeabil1.
    numbered = re.compile(rf"{re.escape(column[:8])}.\d", re.IGNORECASE)
    alike = any(numbered.fullmatch(each) for each in others if each != column)
    return months and not (alike or _UNIT.search(name) or "_" in name[len(column) - 1 : len(column) + 1])

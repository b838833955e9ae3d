"""Reads the nodes or the links of an EPANET .inp file as a layer, in SI units."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.errors import InputError, listing
from geo_risk.sources.files import File
from geo_risk.sources.source import FileSource
from geo_risk.sources.tables import choose_layer
from geo_risk.sources.text import decode, detect_encoding, guess_note

_NODES = {"JUNCTIONS": "junction", "RESERVOIRS": "source", "TANKS": "tank"}
_LINKS = {"PIPES": "pipe", "PUMPS": "pump", "VALVES": "valve"}
# A day of each unit of flow, in m³. The first five go with feet and inches, the rest with metres and millimetres.
_US_FLOWS = {"CFS": 2446.5755, "GPM": 5.450993, "MGD": 3785.4118, "IMGD": 4546.09, "AFD": 1233.4818}
_FLOWS = _US_FLOWS | {"LPS": 86.4, "LPM": 1.44, "MLD": 1000.0, "CMH": 24.0, "CMD": 1.0, "CMS": 86_400.0}


@dataclass(frozen=True)
class _Row:
    line: int
    words: list[str]

    def word(self, position: int, name: str) -> str:
        if position >= len(self.words):
            raise InputError(f"line {self.line} has no {name}. Correct it, or export the file again.")
        return self.words[position]

    def number(self, position: int, name: str) -> float:
        text = self.word(position, name)
        try:
            return float(text)
        except ValueError:
            raise InputError(f'line {self.line}: the {name} "{text}" is not a number. Correct it.') from None


@lru_cache(1)
def _sections(text: str) -> dict[str, list[_Row]]:
    sections: dict[str, list[_Row]] = defaultdict(list)
    name = ""
    for number, line in enumerate(text.splitlines(), start=1):
        line = line.partition(";")[0].strip()
        if line.startswith("["):
            if (name := line.strip("[]").strip().upper()) == "END":
                break
        elif line:
            # An id with spaces stands in quotes.
            sections[name].append(
                _Row(number, [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)])
            )
    return sections


def read_epanet(file: File, source: FileSource, warn: Callable[[str], None]) -> gpd.GeoDataFrame:
    """Return the layer "nodes" or "links", indexed by line number."""
    content = file.path.read_bytes()
    encoding = source.encoding or detect_encoding(content)
    if not source.encoding and (note := guess_note(encoding)):
        warn(note)
    sections = _sections(decode(content, encoding))
    if not sections["PIPES"]:
        raise InputError("it has no [PIPES], so it is not an EPANET network. Export the network as an .inp file.")
    places = {row.words[0]: (row.number(1, "x"), row.number(2, "y")) for row in sections["COORDINATES"]}
    if unplaced := [row.words[0] for name in _NODES for row in sections[name] if row.words[0] not in places]:
        raise InputError(f"[COORDINATES] lacks the nodes {listing(unplaced)}. Add them, so that they can be mapped.")
    options = {" ".join(row.words[:-1]).upper(): row for row in sections["OPTIONS"]}
    unit = options["UNITS"].words[-1].upper() if "UNITS" in options else "GPM"
    if unit not in _FLOWS:
        raise InputError(
            f'line {options["UNITS"].line}: "{unit}" is not a unit of flow. Choose from {listing(_FLOWS, 12)}.'
        )
    multiplier = options["DEMAND MULTIPLIER"].number(2, "multiplier") if "DEMAND MULTIPLIER" in options else 1.0
    # Older files give the multiplier among the demands.
    multiplier = next(
        (row.number(1, "multiplier") for row in sections["DEMANDS"] if row.words[0].upper() == "MULTIPLY"), multiplier
    )
    if choose_layer(source.layer, ["nodes", "links"], "layer") == "links":
        layer = _links(sections, places, unit in _US_FLOWS)
    else:
        layer = _nodes(
            sections, places, _FLOWS[unit] * multiplier, options["PATTERN"].words[-1] if "PATTERN" in options else "1"
        )
    layer.attrs["row_word"] = "line"
    return layer


def _nodes(
    sections: dict[str, list[_Row]], places: dict[str, tuple[float, float]], scale: float, usual: str
) -> gpd.GeoDataFrame:
    patterns: dict[str, list[float]] = defaultdict(list)
    for row in sections["PATTERNS"]:
        patterns[row.words[0]] += [row.number(at, "multiplier") for at in range(1, len(row.words))]
    means = {name: float(np.mean(values)) for name, values in patterns.items() if values}

    def demand(row: _Row, position: int) -> float:
        pattern = row.words[position + 1] if len(row.words) > position + 1 else usual
        return scale * row.number(position, "demand") * means.get(pattern, 1.0) if len(row.words) > position else 0.0

    # Entries under [DEMANDS] replace a junction's own.
    listed: dict[str, float] = defaultdict(float)
    for row in sections["DEMANDS"]:
        listed[row.words[0]] += demand(row, 1)
    demands = {row.words[0]: demand(row, 2) for row in sections["JUNCTIONS"]} | listed
    rows = {
        row.line: (row.words[0], kind, demands.get(row.words[0], 0.0))
        for name, kind in _NODES.items()
        for row in sections[name]
    }
    frame = pd.DataFrame.from_dict(rows, "index", columns=["id", "kind", "demand_m3_day"])
    return gpd.GeoDataFrame(frame, geometry=shapely.points(np.reshape([places[each] for each in frame["id"]], (-1, 2))))


def _closed(sections: dict[str, list[_Row]]) -> set[str]:
    """Return the links that start closed, and that no control or rule opens."""
    status = {row.words[0]: row.words[-1].upper() for name in _LINKS for row in sections[name]}
    for first, *rest in (row.words for row in sections["STATUS"] if row.words[1:]):
        is_range = len(rest) == 2 and first.isdecimal() and rest[0].isdecimal()
        keys = (
            [key for key in status if key.isdecimal() and int(first) <= int(key) <= int(rest[0])]
            if is_range
            else [first]
        )
        status |= dict.fromkeys(keys, rest[-1].upper())
    orders = [row.words[1:] for row in sections["CONTROLS"]]
    orders += [
        [row.words[2], row.words[-1]]
        for row in sections["RULES"]
        if len(row.words) > 3 and row.words[0].upper() in {"THEN", "ELSE"}
    ]
    opened = {each[0] for each in orders if each[1:] and each[1].upper() != "CLOSED"}
    return {key for key, each in status.items() if each == "CLOSED"} - opened


def _links(sections: dict[str, list[_Row]], places: dict[str, tuple[float, float]], in_feet: bool) -> gpd.GeoDataFrame:
    bends: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for row in sections["VERTICES"]:
        bends[row.words[0]].append((row.number(1, "x"), row.number(2, "y")))
    closed = _closed(sections)
    rows, shapes = {}, []
    for name, kind in _LINKS.items():
        for row in sections[name]:
            key, ends = row.words[0], [row.word(1, "first node"), row.word(2, "second node")]
            if unknown := [each for each in ends if each not in places]:
                raise InputError(f'line {row.line}: there is no node "{unknown[0]}". Correct it.')
            length = row.number(3, "length") * (0.3048 if in_feet else 1) if kind == "pipe" else 0.0
            diameter = (
                np.nan
                if kind == "pump"
                else row.number(4 if kind == "pipe" else 3, "diameter") * (25.4 if in_feet else 1)
            )
            # A pump that starts switched off is only waiting for its controls.
            rows[row.line] = (key, kind, *ends, length, diameter, kind != "pump" and key in closed)
            shapes.append(shapely.LineString([places[ends[0]], *bends[key], places[ends[1]]]))
    columns = ["id", "kind", "from_node", "to_node", "length_m", "diameter_mm", "normally_open"]
    return gpd.GeoDataFrame(pd.DataFrame.from_dict(rows, "index", columns=columns), geometry=shapes)

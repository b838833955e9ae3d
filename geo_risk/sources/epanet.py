"""Reads the nodes or the links of an EPANET .inp file as a layer, in SI units."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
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
_FLOWS = _US_FLOWS | {"LPS": 86.4, "LPM": 1.44, "MLD": 1000.0, "CMH": 24.0, "CMD": 1.0, "CMS": 86_400.0, "SI": 86.4}
_OTHER_SECTIONS = {
    *("TITLE", "CONTROLS", "RULES", "DEMANDS", "SOURCES", "EMITTERS", "LEAKAGE", "PATTERNS", "CURVES", "QUALITY"),
    *("STATUS", "ROUGHNESS", "ENERGY", "REACTIONS", "MIXING", "REPORT", "TIMES", "OPTIONS", "COORDINATES"),
    *("VERTICES", "LABELS", "BACKDROP", "TAGS"),
}
# An id with spaces stands in quotes. A full-width space is part of an id.
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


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
            number = float(text)
        except ValueError:
            number = math.nan
        if "_" in text or not abs(number) < 1e100:
            raise InputError(f'line {self.line}: the {name} "{text}" is not a number. Correct it.')
        return number

    def says(self, *keywords: str) -> bool:
        """EPANET looks only at how each keyword starts."""
        return len(self.words) > len(keywords) and all(map(str.startswith, map(str.upper, self.words), keywords))

    def refuse_unknown(self, position: int, noun: str, known: Collection[str]) -> None:
        if (name := self.word(position, noun)) not in known:
            raise InputError(f'line {self.line}: there is no {noun} "{name}". Correct it.')


@lru_cache(1)
def _sections(text: str) -> dict[str, list[_Row]]:
    sections: dict[str, list[_Row]] = defaultdict(list)
    name = ""
    for number, line in enumerate(re.split(r"\r\n?|\n", text), start=1):
        line = line.partition(";")[0].strip().rstrip("\x1a")
        if line.startswith("["):
            if (name := line[1:].partition("]")[0].strip().upper()) == "END":
                break
        elif line:
            sections[name].append(_Row(number, [quoted or bare for quoted, bare in _WORD.findall(line)]))
    return sections


def _by_id(sections: dict[str, list[_Row]], names: Iterable[str]) -> dict[str, _Row]:
    rows: dict[str, _Row] = {}
    for row in (row for name in names for row in sections[name]):
        if (first := rows.setdefault(row.words[0], row)) is not row:
            raise InputError(f'line {row.line}: "{row.words[0]}" is also the id on line {first.line}. Rename one.')
    return rows


def _option(sections: dict[str, list[_Row]], *keywords: str) -> _Row | None:
    return next((row for row in reversed(sections["OPTIONS"]) if row.says(*keywords)), None)


def read_epanet(file: File, source: FileSource, warn: Callable[[str], None]) -> gpd.GeoDataFrame:
    """Return the layer "nodes" or "links", indexed by line number."""
    content = file.path.read_bytes()
    encoding = source.encoding or detect_encoding(content)
    if not source.encoding and (note := guess_note(encoding)):
        warn(note)
    sections = _sections(decode(content, encoding))
    if not sections["PIPES"]:
        raise InputError("it has no [PIPES], so it is not an EPANET network. Export the network as an .inp file.")
    if unknown := [name for name in sections if name and name not in {*_NODES, *_LINKS, *_OTHER_SECTIONS}]:
        warn(f"EPANET has no section {listing(f'[{name}]' for name in unknown)}, so those lines were not read.")
    places, units = _places(sections), _option(sections, "UNIT")
    unit = units.words[1].upper() if units else "GPM"
    if units and unit not in _FLOWS:
        raise InputError(f'line {units.line}: "{unit}" is not a unit of flow. Choose from {listing(_FLOWS, 12)}.')
    if choose_layer(source.layer, ["nodes", "links"], "layer") == "links":
        layer = _links(sections, places, unit in _US_FLOWS)
    else:
        layer = _nodes(sections, places, _FLOWS[unit])
    layer.attrs["row_word"] = "line"
    return layer


def _places(sections: dict[str, list[_Row]]) -> dict[str, tuple[float, float]]:
    nodes, given = _by_id(sections, _NODES), {row.words[0]: row for row in sections["COORDINATES"]}
    if unplaced := [key for key in nodes if key not in given]:
        raise InputError(f"[COORDINATES] lacks the nodes {listing(unplaced)}. Add them, so that they can be mapped.")
    return {key: (given[key].number(1, "x"), given[key].number(2, "y")) for key in nodes}


def _nodes(sections: dict[str, list[_Row]], places: dict[str, tuple[float, float]], unit: float) -> gpd.GeoDataFrame:
    demands = _demands(sections, places)
    rows = {
        row.line: (row.words[0], _kind(row, kind), unit * demands.get(row.words[0], 0.0))
        for name, kind in _NODES.items()
        for row in sections[name]
    }
    frame = pd.DataFrame.from_dict(rows, "index", columns=["id", "kind", "demand_m3_day"])
    return gpd.GeoDataFrame(frame, geometry=shapely.points(np.reshape([places[each] for each in frame["id"]], (-1, 2))))


def _kind(row: _Row, listed_as: str) -> str:
    """EPANET tells a tank from a reservoir by its diameter, and not by the section that it is in."""
    if listed_as == "junction":
        return listed_as
    return "tank" if len(row.words) > 3 and row.number(5, "diameter") else "source"


def _demands(sections: dict[str, list[_Row]], nodes: Collection[str]) -> dict[str, float]:
    """Return the junctions' means over their patterns, in the file's unit."""
    patterns: dict[str, list[float]] = defaultdict(list)
    for row in sections["PATTERNS"]:
        patterns[row.words[0]] += [row.number(at, "multiplier") for at in range(1, len(row.words))]
    means = {name: float(np.mean(values or [1])) for name, values in patterns.items()}
    usual, scaled = _option(sections, "PATT"), _option(sections, "DEMA", "MULT")
    multiplier = scaled.number(2, "multiplier") if scaled else 1.0

    def demand(row: _Row, position: int) -> float:
        if not any(row.words[position + 1 : position + 2]):
            return row.number(position, "demand") * means.get(usual.words[1] if usual else "1", 1.0)
        row.refuse_unknown(position + 1, "pattern", means)
        return row.number(position, "demand") * means[row.words[position + 1]]

    # Entries under [DEMANDS] replace a junction's own.
    listed: dict[str, float] = defaultdict(float)
    for row in sections["DEMANDS"]:
        # Older files give the multiplier among the demands.
        if row.says("MULT") and row.words[0] not in nodes:
            multiplier = row.number(1, "multiplier")
        else:
            row.refuse_unknown(0, "node", nodes)
            listed[row.words[0]] += demand(row, 1)
    own = {row.words[0]: demand(row, 2) if row.words[2:] else 0.0 for row in sections["JUNCTIONS"]}
    return {key: multiplier * listed.get(key, each) for key, each in own.items()}


def _closed(sections: dict[str, list[_Row]]) -> set[str]:
    """Return the links that start closed, and that no control or rule opens."""
    links, pipes = _by_id(sections, _LINKS), _by_id(sections, ["PIPES"])
    closed = {key for key, row in pipes.items() if "CLOSED" in map(str.upper, row.words[6:8])}
    for row in sections["STATUS"]:
        if (status := row.word(max(1, len(row.words) - 1), "status").upper()) not in {"OPEN", "CLOSED", "ACTIVE"}:
            row.number(len(row.words) - 1, "status")
        for key in _status_links(row, links):
            if status == "CLOSED":
                closed.add(key)
            # A setting puts a valve to work, and means nothing for a pipe.
            elif status == "OPEN" or key not in pipes:
                closed.discard(key)
    for key, setting in _orders(sections):
        if setting.upper() != "CLOSED" and not (key in pipes and re.fullmatch(r"[0.]+", setting)):
            closed.discard(key)
    return closed


def _status_links(row: _Row, links: Collection[str]) -> list[str]:
    """A line names one link, or a range of them: by number if both ends are numbers, and else by spelling."""
    if len(row.words) == 2:
        row.refuse_unknown(0, "link", links)
        return row.words[:1]
    first, last = row.words[:2]
    if (low := _leading_number(first)) and (high := _leading_number(last)):
        return [key for key in links if low <= _leading_number(key) <= high]
    return [key for key in links if first <= key <= last]


def _leading_number(key: str) -> int:
    return int(found[0]) if (found := re.match(r"[0-9]{1,18}", key)) else 0


def _orders(sections: dict[str, list[_Row]]) -> Iterator[tuple[str, str]]:
    """Yield the link and its new status or setting, for each control and each action of a rule that is in force."""
    for row in sections["CONTROLS"]:
        if len(row.words) > 2 and row.words[-1].upper() != "DISABLED":
            yield row.words[1], row.words[2]
    rules: list[list[tuple[str, str]]] = [[]]
    acting = False
    for row in sections["RULES"]:
        word = row.words[0].upper()
        acting = word in {"THEN", "ELSE"} or (acting and word == "AND")
        if word == "RULE":
            rules.append([])
        elif word == "DISABLED":
            rules[-1].clear()
        elif acting and len(row.words) > 3:
            rules[-1].append((row.words[2], row.words[-1]))
    yield from (action for rule in rules for action in rule)


def _links(sections: dict[str, list[_Row]], places: dict[str, tuple[float, float]], in_feet: bool) -> gpd.GeoDataFrame:
    bends: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for row in sections["VERTICES"]:
        bends[row.words[0]].append((row.number(1, "x"), row.number(2, "y")))
    closed = _closed(sections)
    rows, shapes = {}, []
    for name, kind in _LINKS.items():
        for row in sections[name]:
            key, ends = row.words[0], [row.word(1, "first node"), row.word(2, "second node")]
            for position in (1, 2):
                row.refuse_unknown(position, "node", places)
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

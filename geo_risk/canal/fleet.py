"""The classes of ship."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats
from geo_risk.canal.entries import LEAST_LAG, Ships
from geo_risk.canal.settings import CanalSettings
from geo_risk.errors import InputError, Problems, listing, suggestion
from geo_risk.sources.columns import Column
from geo_risk.sources.reader import Reader
from geo_risk.sources.values import refuse_cells

_SIZES = {"tonnage": "", "length": "m", "beam": "m", "draught": "m", "speed": "m/s", "turning_index": ""}
_COLUMNS = (
    Column("class", "key"),
    *(
        Column(name, "number", True, unit, minimum=0, blanks="refused", aliases=("draft",) * (name == "draught"))
        for name, unit in (_SIZES | {"transits": ""}).items()
    ),
    Column("lag", "number", False, "s", minimum=0, blanks="expected"),
    Column("leeway", "probability", False, blanks="expected"),
)
_MOST_CLASSES = 200
# 14 knots: few canals allow it.
_FAST = 7.2
_LONGEST, _WIDEST, _DEEPEST = 460, 80, 29
# Tons for each m³ of length × beam × draught: about 0.3 to 0.9 for freighters, and up to 2 for cruise ships.
_FULLNESS = (0.05, 5)


@dataclass(frozen=True)
class Fleet:
    names: list[str]
    ships: Ships
    transits: Floats


def read_fleet(settings: CanalSettings, reader: Reader) -> Fleet:
    table = reader.table(settings.fleet, "canal.fleet", _COLUMNS)
    values, problems = table.values.reindex(columns=[each.name for each in _COLUMNS]), Problems()
    names = values["class"].tolist()
    for name in _SIZES:
        with problems.collect():
            refuse_cells(values[name], values[name] == 0, lambda _: "0 is not possible. Correct it.")
    if not values["transits"].any():
        problems.add(f"{table.label}: no class has any `transits`. Give them for a year.")
    if len(names) > _MOST_CLASSES:
        problems.add(f"{table.label}: it has {len(names):,} classes, and {_MOST_CLASSES} is the most. Group the ships.")
    for key, outcome in settings.outcomes.items():
        for name in (each for each in outcome.classes if each not in {*names, *table.left_out}):
            problems.add(
                f'{reader.study}, canal.outcomes.{key}: "{name}" is not a `class` in {table.label}. '
                f"{suggestion(name, names)}"
            )
    if problems.found:
        raise InputError(*problems.found)
    ships = Ships(**values[[*_SIZES, "lag"]], leeway=values["leeway"].fillna(settings.leeway))
    _note_doubts(ships, values["class"], table.label, reader)
    return Fleet(names, ships, values["transits"].to_numpy())


def _note_doubts(ships: Ships, names: pd.Series, label: str, reader: Reader) -> None:
    fullness = ships.tonnage / (ships.length * ships.beam * ships.draught)
    doubts = (
        (
            ships.speed > _FAST,
            'the speed of {} is high for a canal. If it is in knots, add units = {{ speed = "knot" }}.',
        ),
        (
            (ships.beam > ships.length / 2) | (ships.draught > ships.beam),
            "{} is oddly shaped. Check length, beam and draught.",
        ),
        (
            (ships.length > _LONGEST) | (ships.beam > _WIDEST) | (ships.draught > _DEEPEST),
            "{} is larger than any ship afloat. If its sizes are in feet, say so in `units`.",
        ),
        (
            (fullness < _FULLNESS[0]) | (fullness > _FULLNESS[1]),
            "the `tonnage` of {} does not fit its size. Give it in tons, not thousands, and the sizes in m.",
        ),
        (
            ships.leeway > 0.2,
            "the `leeway` of {} is over a fifth of the wind's speed. Is it a percentage? Write 0.02 for 2%.",
        ),
        (
            ships.turning_index < 0.2,
            "the `turning_index` of {} is very low. Give K′, which is K times length over speed.",
        ),
        (
            np.isnan(ships.lag) & (ships.lags > ships.formula_lag),
            f"{{}} is too small for the formula of the lag, and is taken to run {LEAST_LAG:g} of its length before it "
            "turns. If you know better, give its `lag` in seconds.",
        ),
    )
    for doubtful, message in doubts:
        if doubtful.any():
            reader.warn(f"{label}: {message.format(listing(names[doubtful], 4))}")

"""The classes of ship."""

from dataclasses import dataclass

from geo_risk.arrays import Floats
from geo_risk.canal.entries import Ships
from geo_risk.canal.settings import CanalSettings
from geo_risk.errors import Problems, suggestion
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


@dataclass(frozen=True)
class Fleet:
    label: str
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
    problems.raise_any()
    ships = Ships(**values[[*_SIZES, "lag"]], leeway=values["leeway"].fillna(settings.leeway))
    return Fleet(table.label, names, ships, values["transits"].to_numpy())

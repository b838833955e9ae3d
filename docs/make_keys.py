"""Writes keys.md from the settings that a study is validated with. Run it as: python docs/make_keys.py"""

import json
from collections.abc import Iterator
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from geo_risk.settings import Settings
from geo_risk.sources.source import FileSource, Join, Source
from geo_risk.study import ANALYSES, Header, ScenarioHeader

_INTRODUCTION = """# Keys

<!-- Written by make_keys.py. Change the settings in the code, and run it. -->

What each key means is on the page named under its table's heading. `NAME` is a name of your choice. A source is a path,
or a table with the keys of [`SOURCE`](#source). Many lists and tables have a short form, such as a single number.
"""
_KINDS = {
    str: "text",
    float: "number",
    int: "whole number",
    bool: "true or false",
    Source: "source",
    Any: "see the page",
}
_BOUNDS = {"gt": "over", "ge": "from", "lt": "under", "le": "up to"}
_PAGES = {"SOURCE": "sources", "scenarios": "scenarios", "levee.flooding": "flooding", **{n: n for n in ANALYSES}}


def tables() -> Iterator[tuple[type[Settings], str]]:
    """Yield each kind of table, with its place in a study. One that several keys share comes once for each."""
    yield from _tables_in(Header, "")
    yield ScenarioHeader, "scenarios.NAME"
    for name, module in ANALYSES.items():
        yield from _tables_in(module.Settings, name)
    yield Source, "SOURCE"
    yield Join, "SOURCE.join"


def _tables_in(annotation: Any, place: str) -> Iterator[tuple[type[Settings], str]]:
    if not _is_table(annotation):
        for each in get_args(annotation):
            yield from _tables_in(each, place + ".NAME" * (get_origin(annotation) is dict))
    elif annotation is not Source:
        yield annotation, place
        for key, field in own_keys(annotation).items():
            yield from _tables_in(field.annotation, f"{place}.{key}".lstrip("."))


def _is_table(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Settings)


def own_keys(model: type[Settings]) -> dict[str, FieldInfo]:
    shared = () if model is Source else next((b.model_fields for b in (Source, FileSource) if issubclass(model, b)), ())
    return {key: field for key, field in model.model_fields.items() if key not in shared}


def _kind(annotation: Any, *notes: Any) -> str:
    origin, parts = get_origin(annotation), [each for each in get_args(annotation) if each is not NoneType]
    if origin is Annotated:
        return _kind(parts[0], *notes, *(own for each in parts[1:] for own in getattr(each, "metadata", ())))
    if origin is Literal:
        return ", ".join(f"`{json.dumps(each)}`" for each in parts)
    if origin in {list, dict}:
        return f"{'list' if origin is list else 'by name'}: {_kind(parts[-1])}"
    if parts:
        return " or ".join(_kind(each, *notes) for each in parts)
    bounds = [f"{word} {getattr(each, key):,}" for key, word in _BOUNDS.items() for each in notes if hasattr(each, key)]
    name = _KINDS.get(annotation, "table" if _is_table(annotation) else annotation.__name__)
    return " ".join(["source, with more keys" if name == "table" and issubclass(annotation, Source) else name, *bounds])


def _default(key: str, field: FieldInfo) -> str:
    if field.is_required():
        return "" if key == "title" else "required"
    value = field.get_default(call_default_factory=True)
    return "" if value in (None, "", [], {}) or isinstance(value, Settings) else f"`{json.dumps(value, default=dict)}`"


def keys_page() -> str:
    places = dict[type[Settings], list[str]]()
    for model, place in tables():
        places.setdefault(model, []).append(place)
    parts = [_INTRODUCTION]
    for model, own in places.items():
        page = next((page for start, page in _PAGES.items() if own[0].startswith(start)), "studies")
        heading = ", ".join(f"`{each}`" for each in own) if own[0] else "The top of the study"
        rows = "".join(
            f"| `{key}` | {_kind(field.annotation, *field.metadata)} | {_default(key, field)} |\n"
            for key, field in own_keys(model).items()
        )
        parts.append(f"## {heading}\n\nSee [{page}.md]({page}.md).\n\n| Key | Kind | Default |\n|---|---|---|\n{rows}")
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("keys.md").write_text(keys_page(), "utf-8")

"""Lays a scenario's keys over those of its study."""

from collections.abc import Callable, Mapping
from itertools import zip_longest
from typing import Any

from geo_risk.errors import InputError, listing, suggestion
from geo_risk.settings import Settings
from geo_risk.sources.source import Source

_NAMED_BY = ("name", "id")


def overridden(base: Any, changes: Any, place: str, warn: Callable[[str], None], checked: Any = None) -> Any:
    """Tables are merged key by key, and anything else is replaced. A list's entries can be changed by their names.

    `checked` is the base after validation, which tells what key a bare value is short for.
    """
    if not isinstance(changes, Mapping):
        if isinstance(base, Mapping) and (lost := [key for key in base if key != "path"]):
            warn(
                f"{place} replaces the study's whole table, with its {listing(lost)}. To keep those, "
                "set just one key of it."
            )
        return changes
    if base is not None and not isinstance(base, Mapping) and isinstance(checked, Settings):
        base = dict.fromkeys(checked.model_fields_set, base)
    if isinstance(base, Mapping):
        parts = dict(checked) if isinstance(checked, Settings | Mapping) else {}
        own = {
            key: overridden(base.get(key), each, f"{place}.{key}", warn, parts.get(key))
            for key, each in changes.items()
        }
        return {**base, **own}
    if base is not None and changes.keys() <= Source.model_fields.keys():
        # The study names a source by its path alone.
        return {"path": base, **changes}
    if names := _names_in(base):
        for name in changes.keys() - set(names):
            raise InputError(f'{place}: the study has no entry "{name}" here. {suggestion(name, names)}')
        return [
            overridden(each, changes.get(name, {}), f"{place}.{name}", warn, own)
            for name, each, own in zip_longest(names, base, checked if isinstance(checked, list) else ())
        ]
    return changes


def _names_in(entries: Any) -> list[str]:
    if isinstance(entries, list) and all(isinstance(each, Mapping) for each in entries):
        for key in _NAMED_BY:
            if all(key in each for each in entries):
                return [str(each[key]) for each in entries]
    return []


def without(content: Mapping[str, Any], path: str) -> dict[str, Any]:
    """Return the content less the key at a dotted path."""
    key, _, rest = (path, "", "") if path in content else path.partition(".")
    if key not in content:
        raise InputError(f'the study has no key "{key}" there. {suggestion(key, content)}')
    if not rest:
        return {name: value for name, value in content.items() if name != key}
    if not isinstance(content[key], Mapping):
        raise InputError(f'"{key}" is not a table in the study. Give it its new value instead.')
    return {**content, key: without(content[key], rest)}

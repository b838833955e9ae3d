"""The base of every table in a study file, and validation errors in the words of that file."""

from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from geo_risk.errors import Problems, suggestion

_WANTED = {
    "string_type": "text in quotes",
    "float_type": "a number without quotes",
    "finite_number": "a finite number",
    "int_type": "a whole number without quotes",
    "bool_type": "true or false",
    "list_type": "a list in square brackets",
    "dict_type": "a table of keys and values",
    "model_type": "a table of keys and values",
}
_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, arbitrary_types_allowed=True)


def _whole_number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _fraction(value: float) -> float:
    if not 0 <= value <= 1:
        hint = f"Is it a percentage? Then write {value / 100:g}." if 1 < value <= 100 else "Correct it."
        raise ValueError(f"{value:g} is not between 0 and 1. {hint}")
    return value


def as_typed_path(path: str) -> str:
    r"""Undo what TOML makes of a Windows path in double quotes: no file's name holds a tab or a line end.

    >>> print(as_typed_path("data\rain\new.csv"))
    data\rain\new.csv
    """
    if "\0" in path:
        raise ValueError("this path holds a character that none can. Type it again.")
    return path.translate(_ESCAPES)


FilePath = Annotated[str, AfterValidator(as_typed_path)]
Fraction = Annotated[float, AfterValidator(_fraction)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Text = Annotated[str, BeforeValidator(_whole_number_as_text)]
_Model = TypeVar("_Model", bound=Settings)


def validate(model: type[_Model], content: Mapping[str, Any], problems: Problems) -> _Model | None:
    """Add every fault of `content` to `problems`.

    Settings with faults are only good for further checks. They are still returned if the faults are unknown keys,
    numbers in quotes, or bad numbers for which there is a default.
    """
    try:
        return model.model_validate(content)
    except ValidationError as failure:
        errors = failure.errors()
    for error in errors:
        problems.add(_explain(model, error))
    if unknown := [error["loc"] for error in errors if error["type"] == "extra_forbidden"]:
        return _less(unknown, content, lambda rest: validate(model, rest, problems))
    return _nearly(model, content)


def _nearly(model: type[_Model], content: Mapping[str, Any]) -> _Model | None:
    try:
        return model.model_validate(content, strict=False)
    except ValidationError as failure:
        places = [error["loc"] for error in failure.errors()]
    if all(_has_a_default_number(model, place) for place in places):
        return _less(places, content, lambda rest: _nearly(model, rest))
    return None


def _has_a_default_number(model: type[Settings], place: tuple[Any, ...]) -> bool:
    field = _fields_at(model, place[:-1]).get(place[-1]) if place else None
    return field is not None and type(field.default) in {int, float}


def _less(places: list[tuple[Any, ...]], content: Any, then: Callable[[Any], _Model | None]) -> _Model | None:
    """Go on without the keys at `places`, unless a short form in the study means that they are elsewhere."""
    try:
        for place in places:
            content = _without(content, place)
    except (LookupError, TypeError):
        return None
    return then(content)


def _without(content: Any, place: tuple[Any, ...]) -> Any:
    if isinstance(content, Mapping) and isinstance(place[0], int):
        # One table written where a list of them may stand.
        return _without(content, place[1:])
    rest = dict(content) if isinstance(content, Mapping) else list(content)
    if place[1:]:
        rest[place[0]] = _without(rest[place[0]], place[1:])
    else:
        del rest[place[0]]
    return rest


def _explain(model: type[Settings], error: Mapping[str, Any]) -> str:
    place = ".".join(str(part) for part in error["loc"] if part != "[key]") or "the study"
    found = error["input"]
    shown = f'"{found}"' if isinstance(found, str) else " ".join(str(found).split())[:60]
    if error["type"] == "extra_forbidden":
        return (
            f"{place}: this key is unknown. {suggestion(str(error['loc'][-1]), _fields_at(model, error['loc'][:-1]))}"
        )
    if error["type"] == "missing":
        return f"{place}: this key is missing. Add it."
    if error["type"] == "value_error":
        return f"{place}: {error['ctx']['error']}"
    if error["type"] in _WANTED:
        return f"{place}: {shown} is the wrong kind of value. Write {_WANTED[error['type']]}."
    return f"{place}: {shown} is not allowed. {error['msg'].replace('Input should', 'It should')}."


def _fields_at(model: type[Settings], place: tuple[Any, ...]) -> dict[str, FieldInfo]:
    """Return the keys known in the table at `place`, or none if it is not one of ours."""
    parts = iter(place)
    for part in parts:
        inner, levels = _table_in(model.model_fields[part].annotation) if part in model.model_fields else (None, 0)
        if inner is None or len(list(islice(parts, levels))) < levels:
            return {}
        model = inner
    return model.model_fields


def _table_in(annotation: Any) -> tuple[type[Settings] | None, int]:
    """Return the kind of table that a key takes, and how many lists or tables of names stand around it."""
    levels = 0
    while not (get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, Settings)):
        levels += get_origin(annotation) in (dict, list)
        if not (inner := [each for each in get_args(annotation) if each is not type(None)]):
            return None, 0
        annotation = inner[0 if get_origin(annotation) is Annotated else -1]
    return annotation, levels


def tables_in(model: type[Settings], content: Any, place: str) -> Iterator[tuple[str, type[Settings], Any]]:
    """Yield the place, kind and content of every table at or under `place`, even if they are not valid."""
    yield place, model, content
    for key, given in content.items() if isinstance(content, Mapping) else ():
        inner, levels = _table_in(model.model_fields[key].annotation) if key in model.model_fields else (None, 0)
        if inner is None:
            continue
        if levels and get_origin(model.model_fields[key].annotation) is dict and isinstance(given, Mapping):
            entries = [(f"{place}.{key}.{name}", each) for name, each in given.items()]
        else:
            entries = [(f"{place}.{key}", each) for each in (given if levels and isinstance(given, list) else [given])]
        for own_place, each in entries:
            yield from tables_in(inner, each, own_place)

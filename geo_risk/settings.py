"""The base of every table in a study file, and validation errors in the words of that file."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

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


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, arbitrary_types_allowed=True)


def _whole_number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _fraction(value: float) -> float:
    if not 0 <= value <= 1:
        hint = f"Is it a percentage? Then write {value / 100:g}." if 1 < value <= 100 else "Correct it."
        raise ValueError(f"{value:g} is not between 0 and 1. {hint}")
    return value


Fraction = Annotated[float, AfterValidator(_fraction)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Text = Annotated[str, BeforeValidator(_whole_number_as_text)]
_Model = TypeVar("_Model", bound=Settings)


def validate(model: type[_Model], content: Mapping[str, Any], problems: Problems) -> _Model | None:
    """Add every fault of `content` to `problems`. Unknown keys alone still give settings, so checks can go on."""
    try:
        return model.model_validate(content)
    except ValidationError as failure:
        errors = failure.errors()
    for error in errors:
        problems.add(_explain(model, error))
    if any(error["type"] != "extra_forbidden" for error in errors):
        return None
    for error in errors:
        content = _without(content, error["loc"])
    return validate(model, content, problems)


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
        return f"{place}: this key is unknown. {suggestion(str(error['loc'][-1]), _keys_at(model, error['loc'][:-1]))}"
    if error["type"] == "missing":
        return f"{place}: this key is missing. Add it."
    if error["type"] == "value_error":
        return f"{place}: {error['ctx']['error']}"
    if error["type"] in _WANTED:
        return f"{place}: {shown} is the wrong kind of value. Write {_WANTED[error['type']]}."
    return f"{place}: {shown} is not allowed. {error['msg'].replace('Input should', 'It should')}."


def _keys_at(model: type[Settings], place: tuple[Any, ...]) -> list[str]:
    """Return the keys known in the table at `place`."""
    parts = iter(place)
    for part in parts:
        annotation: Any = model.model_fields[part].annotation
        while not (isinstance(annotation, type) and issubclass(annotation, Settings)):
            if getattr(annotation, "__origin__", None) in (dict, list):
                next(parts, None)
            annotation = [each for each in get_args(annotation) if each is not type(None)][-1]
        model = annotation
    return list(model.model_fields)

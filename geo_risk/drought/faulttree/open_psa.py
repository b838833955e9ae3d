"""Reads the fault-tree part of the Open-PSA Model Exchange Format. Anything else is refused by name."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from geo_risk.drought.faulttree.formula import MAX_NESTING, Formula, Operation, Operator, at_least
from geo_risk.errors import InputError, Problems, located, suggestion

_MOST_PROBLEMS = 100
_CONTAINERS = {"define-fault-tree", "model-data"}
_DEFINITIONS = {"define-gate", "define-basic-event", "define-house-event", "define-parameter"}
_DESCRIPTIONS = {"label", "attributes"}
_REFERENCES = {"gate", "basic-event", "house-event", "event"}
_OPERATORS: dict[str, Operator] = {"and": "and", "or": "or", "xor": "xor", "not": "not", "atleast": "atleast"}


@dataclass
class OpenPsaModel:
    """A file's logic. House events are constant gates; an event that states no probability has None."""

    gates: dict[str, Formula] = field(default_factory=dict)
    house_events: dict[str, Formula] = field(default_factory=dict)
    probabilities: dict[str, float | None] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)


def read_open_psa(root: Element) -> OpenPsaModel:
    if _tag(root) != "opsa-mef":
        raise InputError(f"the file starts with <{_tag(root)}>, not <opsa-mef>. Give an Open-PSA model.")
    definitions = _definitions(root)
    parameters = {_name(each): each for each in definitions if _tag(each) == "define-parameter"}
    model, problems = OpenPsaModel(), Problems()
    for element in definitions:
        kind, name = _tag(element).removeprefix("define-"), _name(element)
        with problems.collect(), located(f'{kind} "{name}"'):
            if kind == "gate":
                model.gates[name] = _formula(_only_child(element))
            elif kind == "house-event":
                # The format's default state is false.
                model.house_events[name] = _constant(_only_child(element)) if _body(element) else Operation("false")
            elif kind == "basic-event":
                model.probabilities[name] = _probability(element, parameters) if _body(element) else None
            if kind != "parameter" and (label := element.findtext("{*}label", "").strip()):
                model.labels[name] = " ".join(label.split())
        if len(problems.found) > _MOST_PROBLEMS:
            break
    problems.raise_any()
    return model


def _definitions(root: Element) -> list[Element]:
    elements = [each for part in _body(root) for each in (_body(part) if _tag(part) in _CONTAINERS else [part])]
    seen, problems = set(), Problems()
    for element in elements:
        with problems.collect():
            if _tag(element) not in _DEFINITIONS:
                raise _unsupported(element, "gates, basic events, house events and parameters")
            key = (_tag(element) == "define-parameter", _name(element))
            if key in seen:
                raise InputError(f'"{_name(element)}" is defined twice. Give each definition its own name.')
            seen.add(key)
        if len(problems.found) > _MOST_PROBLEMS:
            break
    problems.raise_any()
    return elements


def _formula(element: Element, depth: int = 0) -> Formula:
    tag = _tag(element)
    if depth > MAX_NESTING:
        raise InputError(f"the formula nests more than {MAX_NESTING} deep. Split it into named gates.")
    if tag in _REFERENCES:
        return _name(element)
    if tag == "constant":
        return _constant(element)
    if tag not in _OPERATORS:
        raise _unsupported(element, "and, or, atleast, not and xor")
    inputs = tuple(_formula(part, depth + 1) for part in _body(element))
    if not inputs or (tag == "not" and len(inputs) > 1):
        raise InputError(f"<{tag}> has {len(inputs)} inputs. Give it {'one' if tag == 'not' else 'at least one'}.")
    if tag != "atleast":
        return Operation(_OPERATORS[tag], inputs)
    least = element.get("min", "").strip()
    if not least.isdecimal() or len(least) > 9:
        raise InputError('<atleast> needs a whole number. Write, for example, <atleast min="2">.')
    return at_least(int(least), inputs)


def _constant(element: Element) -> Operation:
    value = element.get("value", "").strip()
    if _tag(element) != "constant" or value not in {"true", "false", "1", "0"}:
        raise InputError('the state is not clear. Write <constant value="true"/> or <constant value="false"/>.')
    return Operation("true" if value in {"true", "1"} else "false")


def _probability(event: Element, parameters: dict[str, Element]) -> float:
    element, followed = _only_child(event), set[str]()
    while _tag(element) == "parameter":
        if (name := _name(element)) not in parameters:
            raise InputError(f'parameter "{name}" is not defined. {suggestion(name, parameters)}')
        if name in followed:
            raise InputError(f'parameter "{name}" is defined by itself. Give it a number.')
        if len(followed) == MAX_NESTING:
            raise InputError(f"its parameters refer to each other more than {MAX_NESTING} deep. Give it a number.")
        followed.add(name)
        element = _only_child(parameters[name])
    if _tag(element) not in {"float", "int", "bool"}:
        raise _unsupported(element, "a constant probability (<float>) or a <parameter> that holds one")
    text = element.get("value", "").strip()
    try:
        # Python alone would read 0_1 as 1.
        value = float({"true": "1", "false": "0"}.get(text, text).replace("_", " "))
    except ValueError:
        raise InputError(f'"{text}" is not a number. Give a probability from 0 to 1.') from None
    if not 0 <= value <= 1:
        raise InputError(f"probability {text} is not between 0 and 1. If it is a percentage, divide it by 100.")
    return value


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _name(element: Element) -> str:
    if not (name := element.get("name", "").strip()):
        raise InputError(f'a <{_tag(element)}> has no name. Add name="…".')
    return name


def _body(element: Element) -> list[Element]:
    return [child for child in element if _tag(child) not in _DESCRIPTIONS]


def _only_child(element: Element) -> Element:
    if len(body := _body(element)) != 1:
        raise InputError(f"<{_tag(element)}> holds {len(body)} formulas or values. Give it exactly one.")
    return body[0]


def _unsupported(element: Element, supported: str) -> InputError:
    return InputError(f"<{_tag(element)}> is not supported. Rewrite it with {supported}.")

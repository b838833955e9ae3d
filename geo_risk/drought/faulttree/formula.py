"""The logic of a fault tree as its author wrote it: named gates over named events."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Literal, TypeAlias

from geo_risk.errors import InputError, listing, suggestion

MAX_NESTING = 100
Operator: TypeAlias = Literal["and", "or", "not", "xor", "atleast", "true", "false"]


@dataclass(frozen=True)
class Operation:
    """An operator over names and further operations. `least` is the k of "at least k"."""

    operator: Operator
    inputs: tuple["Formula", ...] = ()
    least: int = 0


Formula: TypeAlias = str | Operation


def at_least(least: int, inputs: tuple[Formula, ...]) -> Operation:
    """Return a voting gate, refusing one that counts wrongly or can never be met."""
    if not 1 <= least <= len(inputs):
        raise InputError(f"atleast asks for {least} of {len(inputs)} inputs. Give a number from 1 to {len(inputs)}.")
    names = [name for name in inputs if isinstance(name, str)]
    if len(set(names)) < len(names):
        raise InputError("atleast lists an input twice, which would count it twice. Remove the repeat.")
    return Operation("atleast", inputs, least)


def names_in(formula: Formula) -> Iterator[str]:
    if isinstance(formula, str):
        yield formula
    else:
        for part in formula.inputs:
            yield from names_in(part)


def gates_bottom_up(gates: Mapping[str, Formula]) -> list[str]:
    """Return the gates' names, each after those that it uses."""
    uses = {gate: [name for name in names_in(formula) if name in gates] for gate, formula in gates.items()}
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = " uses ".join(reversed(error.args[1][-12:]))
        raise InputError(f"the gates form a cycle: {cycle}. Remove one of these links.") from None


def names_under(top: str, gates: Mapping[str, Formula]) -> list[str]:
    """Return `top` and every gate and event that it depends on."""
    found, seen = [top], {top}
    for name in found:
        for used in names_in(gates[name]) if name in gates else ():
            if used not in seen:
                seen.add(used)
                found.append(used)
    return found


def unused_gates(gates: Mapping[str, Formula]) -> list[str]:
    used = {name for formula in gates.values() for name in names_in(formula)}
    return [gate for gate in gates if gate not in used]


def check_names(gates: Mapping[str, Formula], events: Iterable[str]) -> None:
    """Refuse undefined names, names with two meanings, and cycles."""
    events = dict.fromkeys(events)
    problems = [f'"{name}" is both a gate and an event. Rename one of them.' for name in gates if name in events]
    undefined = [
        (gate, name)
        for gate, formula in gates.items()
        for name in dict.fromkeys(names_in(formula))
        if name not in gates and name not in events
    ]
    for gate, name in undefined[:20]:
        hint = suggestion(name, [known for known in (*events, *gates) if known != gate])
        problems.append(f'gate "{gate}" uses "{name}", which is neither a gate nor an event. {hint}')
    if undefined[20:]:
        problems.append(f"also undefined: {listing(name for _, name in undefined[20:])}. Define them.")
    try:
        gates_bottom_up(gates)
    except InputError as error:
        problems.extend(error.problems)
    if problems:
        raise InputError(*problems)


def choose_top(top: str | None, gates: Mapping[str, Formula], events: Iterable[str], option: str = "`top`") -> str:
    """Return the top event: the one named, or else the only gate that no other uses."""
    if top is not None:
        if top not in (known := [*gates, *events]):
            raise InputError(f'{option} names "{top}", which is neither a gate nor an event. {suggestion(top, known)}')
        return top
    candidates = unused_gates(gates) if gates else list(events)
    if not candidates:
        raise InputError("the tree is empty. Define its gates and events.")
    if len(candidates) > 1:
        raise InputError(f"the top event could be any of {listing(candidates)}. Choose one with {option}.")
    return candidates[0]

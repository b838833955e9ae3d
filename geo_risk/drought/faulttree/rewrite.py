"""Rewrites a module's gates to the same function with less work: large intermediate diagrams are what cost time."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import count

from geo_risk.drought.faulttree.formula import Operator
from geo_risk.drought.faulttree.graph import Gate, bottom_up

_DUAL: dict[Operator, Operator] = {"and": "or", "or": "and"}


def simplified(gates: Mapping[int, Gate]) -> dict[int, Gate]:
    """Return gates whose last has the same function as the last of `gates`. Both are bottom up."""
    root, spare = list(gates)[-1], count(-1, -1)
    found = {node: Gate(gate.operator, list(gate.inputs), gate.least) for node, gate in gates.items()}
    uses = Counter(child for gate in gates.values() for child in gate.inputs)
    waiting = list(gates)[::-1]
    while waiting:
        gate = found[waiting.pop()]
        if gate.operator in _DUAL:
            _merge_inputs(gate, found, uses)
            waiting += _factor(gate, found, uses, spare)
    nodes = bottom_up(root, lambda node: found[node].inputs if node in found else [])
    return {node: found[node] for node in nodes if node in found}


def _private(gate: Gate, operator: Operator, gates: dict[int, Gate], uses: Counter[int]) -> list[int]:
    """Return the inputs of `gate` that have `operator` and that nothing else uses, so that they may be changed."""
    return [node for node in gate.inputs if uses[node] == 1 and node in gates and gates[node].operator == operator]


def _merge_inputs(gate: Gate, gates: dict[int, Gate], uses: Counter[int]) -> None:
    """Turn A | (B | C) into A | B | C, and likewise for AND."""
    inner = set(_private(gate, gate.operator, gates, uses))
    merged = Counter(each for node in gate.inputs for each in (gates[node].inputs if node in inner else [node]))
    uses.subtract({node: times - 1 for node, times in merged.items()})
    gate.inputs = list(merged)


def _factor(gate: Gate, gates: dict[int, Gate], uses: Counter[int], spare: Iterator[int]) -> list[int]:
    """Turn A & B | A & C into A & (B | C), or the dual, the commonest A first. Return the new gates, outer first."""
    dual = _DUAL[gate.operator]
    holding = defaultdict(list)
    for term in _private(gate, dual, gates, uses):
        for child in gates[term].inputs if len(gates[term].inputs) > 1 else ():
            holding[child].append(term)
    added: list[int] = []
    taken: set[int] = set()
    for common in sorted(holding, key=lambda child: -len(holding[child])):
        if len(terms := [term for term in holding[common] if term not in taken]) > 1:
            for term in terms:
                gates[term].inputs.remove(common)
            rest, product = next(spare), next(spare)
            gates[rest], gates[product] = Gate(gate.operator, terms), Gate(dual, [common, rest])
            uses.update({common: 1 - len(terms), rest: 1, product: 1})
            gate.inputs.append(product)
            taken.update(terms)
            added += [product, rest]
    gate.inputs = [node for node in gate.inputs if node not in taken]
    return added

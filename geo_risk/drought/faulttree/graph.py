"""A tree as numbered nodes, split into modules: branches that share no event with the rest."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from geo_risk.drought.faulttree.formula import Formula, Operator, gates_bottom_up

_MONOTONE = {"and", "or", "atleast"}


@dataclass
class Gate:
    operator: Operator
    inputs: list[int]
    least: int = 0


def bottom_up(root: int, inputs: Callable[[int], Sequence[int]]) -> Iterator[int]:
    """Yield each node under `root` once, after its inputs, which `inputs` may reorder or cut short."""
    seen, stack = {root}, [(root, iter(inputs(root)))]
    while stack:
        node, waiting = stack[-1]
        child = next((each for each in waiting if each not in seen), None)
        if child is None:
            stack.pop()
            yield node
        else:
            seen.add(child)
            stack.append((child, iter(inputs(child))))


class Graph:
    """Nodes 0 to len(events) - 1 are the events; the rest are in `gates`."""

    def __init__(self, formulas: Mapping[str, Formula], events: Sequence[str], top: str) -> None:
        self.gates: dict[int, Gate] = {}
        self.event_count = len(events)
        self.named = {name: node for node, name in enumerate(events)}
        for name in gates_bottom_up(formulas):
            self.named[name] = self._add_formula(formulas[name])
        # A root of our own gives even a tree that is one event a gate to compile.
        self.root = self._add(Gate("or", [self.named[top]]))
        self.modules = self._find_modules()
        while self._bundle_siblings():
            self.modules = self._find_modules()

    def negates_events(self) -> bool:
        """Return whether a NOT or an XOR has an event under it. One over constants leaves the tree coherent."""
        varying = set(range(self.event_count))
        for node in bottom_up(self.root, self.inputs):
            if node in self.gates and not varying.isdisjoint(self.gates[node].inputs):
                if self.gates[node].operator not in _MONOTONE:
                    return True
                varying.add(node)
        return False

    def inputs(self, node: int) -> list[int]:
        return self.gates[node].inputs if node in self.gates else []

    def inputs_within(self, module: int, node: int) -> list[int]:
        """Return a node's inputs as `module` sees them: to it, another module is one variable."""
        return [] if node != module and node in self.modules else self.inputs(node)

    def _add(self, gate: Gate) -> int:
        node = self.event_count + len(self.gates)
        self.gates[node] = gate
        return node

    def _add_formula(self, formula: Formula) -> int:
        if isinstance(formula, str):
            return self.named[formula]
        inputs = [self._add_formula(part) for part in formula.inputs]
        if formula.operator in {"and", "or"}:
            inputs = list(dict.fromkeys(inputs))
        return self._add(Gate(formula.operator, inputs, formula.least))

    def _visit_dates(self) -> tuple[dict[int, int], dict[int, int], dict[int, int]]:
        """Return when a depth-first walk first meets, first leaves and last meets each node."""
        first: dict[int, int] = {}
        left: dict[int, int] = {}
        last: dict[int, int] = {}
        stack, date = [(self.root, False)], 0
        while stack:
            node, leaving = stack.pop()
            date += 1
            last[node] = date
            if leaving:
                left[node] = date
            elif node not in first:
                first[node] = date
                stack.append((node, True))
                stack.extend((child, False) for child in self.inputs(node))
        return first, left, last

    def _find_modules(self) -> set[int]:
        """Return the gates whose descendants are met only inside their own first visit.

        A branch with a negation or a constant stays in its parent: its cut sets would not simply
        substitute into the parent's.
        """
        first, left, last = self._visit_dates()
        modules, monotone = {self.root}, set(range(self.event_count))
        for node in left:
            gate = self.gates.get(node)
            if gate and gate.operator in _MONOTONE and monotone.issuperset(gate.inputs):
                monotone.add(node)
                earliest = min(first[child] for child in gate.inputs)
                latest = max(last[child] for child in gate.inputs)
                if first[node] < earliest and latest < left[node]:
                    modules.add(node)
                first[node], last[node] = min(first[node], earliest), max(last[node], latest)
        return modules

    def _bundle_siblings(self) -> bool:
        """Put variables that always appear together under one operator into a new gate, a module."""
        parents = defaultdict(list)
        for node, gate in self.gates.items():
            for child in gate.inputs:
                parents[child].append(node)
        families = defaultdict(list)
        for child, above in parents.items():
            if child not in self.gates or child in self.modules:
                families[tuple(above)].append(child)
        before = len(self.gates)
        for shared, siblings in families.items():
            gates = [self.gates[node] for node in shared]
            already_a_module = len(gates) == 1 and len(gates[0].inputs) == len(siblings)
            if len(siblings) > 1 and not already_a_module and {gate.operator for gate in gates} in ({"and"}, {"or"}):
                bundle, members = self._add(Gate(gates[0].operator, siblings)), set(siblings)
                for gate in gates:
                    gate.inputs = list(dict.fromkeys(bundle if child in members else child for child in gate.inputs))
        return len(self.gates) > before

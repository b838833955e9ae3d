"""Compiles each module of a tree to a binary decision diagram, trying a few variable orders."""

import operator
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from pathlib import Path

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from geo_risk.drought.faulttree.diagram import FALSE, TRUE, Diagram
from geo_risk.drought.faulttree.graph import Gate, Graph, bottom_up
from geo_risk.drought.faulttree.rewrite import simplified
from geo_risk.errors import TooLargeError

MAX_NODES = 16_000_000
# A budget of nodes, and how many of the orders are tried under it. A try that fails is time lost.
_ROUNDS = ((60_000, 4), (800_000, 2), (4_000_000, 4))
_LAST_TRIES = 2
_SMALL = 30_000
_Order = tuple[int, ...]
_BINARY = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}


@dataclass(frozen=True)
class Module:
    """An independent branch. `diagram` is its own function; `gate_diagram` has a root for each of `gates`.

    That one can be many times larger, so it is only built when it is asked for.
    """

    node: int
    diagram: Diagram
    gates: tuple[int, ...]
    build_gate_diagram: Callable[[], Diagram]

    @cached_property
    def gate_diagram(self) -> Diagram:
        return self.build_gate_diagram()


def compile_modules(graph: Graph, max_nodes: int) -> list[Module]:
    """Return the modules, each after those that it uses."""
    modules = []
    for node in bottom_up(graph.root, graph.inputs):
        if node in graph.modules:
            modules.append(module := _compile(graph, node, max_nodes))
            max_nodes -= module.diagram.size if module.diagram.size > _SMALL else 0
    return modules


def _compile(graph: Graph, module: int, max_nodes: int) -> Module:
    nodes = bottom_up(module, partial(graph.inputs_within, module))
    gates = {node: graph.gates[node] for node in nodes if node == module or _is_inner(graph, node)}
    if len(gates) == 1 and gates[module].operator in {"and", "or"}:
        chain = _chain(gates[module])
        return Module(module, chain, (module,), lambda: chain)
    fewer = simplified(gates)
    # The first walk follows what is shared, which simplifying brings out. The others keep the author's grouping.
    orders = [_orders(fewer)[0], *_orders(gates)[1:]]
    diagram, order, budget = _search(fewer, orders, [module], max_nodes)

    def build_gate_diagram() -> Diagram:
        # This needs the gates as they were written, which the same order and budget usually suit.
        found = _build(gates, order, budget, list(gates))
        return found if isinstance(found, Diagram) else _search(gates, _orders(gates), list(gates), max_nodes)[0]

    return Module(module, diagram, tuple(gates), build_gate_diagram)


def _is_inner(graph: Graph, node: int) -> bool:
    return node in graph.gates and node not in graph.modules


def _chain(gate: Gate) -> Diagram:
    """Return the diagram of a plain AND or OR, which most modules are."""
    count = len(gate.inputs)
    decided, undecided = (TRUE, FALSE) if gate.operator == "or" else (FALSE, TRUE)
    stop = np.array([FALSE, TRUE, *[decided] * count], dtype=np.int32)
    go_on = np.array([FALSE, TRUE, undecided, *range(2, count + 1)], dtype=np.int32)
    high, low = (stop, go_on) if gate.operator == "or" else (go_on, stop)
    level = np.array([0, *range(count + 1)], dtype=np.int32)
    return Diagram(tuple(reversed(gate.inputs)), level, high, low, np.array([count + 1], dtype=np.int32))


def _orders(gates: dict[int, Gate]) -> list[_Order]:
    """Return the variables as a few depth-first walks from the last gate meet them. No one walk suits every tree."""

    def inputs(node: int) -> list[int]:
        return gates[node].inputs if node in gates else []

    weight: dict[int, int] = defaultdict(lambda: 1)
    for node in gates:
        weight[node] = sum(weight[child] for child in inputs(node)) or 1
    uses = Counter(child for node in gates for child in inputs(node))
    visits: list[Callable[[int], list[int]]] = [
        lambda node: sorted(inputs(node), key=lambda child: (child not in gates, -uses[child], -weight[child])),
        lambda node: sorted(inputs(node), key=lambda child: -weight[child]),
        lambda node: inputs(node)[::-1],
        lambda node: sorted(inputs(node), key=lambda child: weight[child]),
    ]
    walks = (bottom_up(list(gates)[-1], visit) for visit in visits)
    return [tuple(node for node in walk if node not in gates) for walk in walks]


def _search(
    gates: dict[int, Gate], orders: list[_Order], roots: Sequence[int], max_nodes: int
) -> tuple[Diagram, _Order, int]:
    """Try the orders in turn under growing budgets, and under the limit itself those that got furthest.

    How far an order gets in a small budget says little of its final size, so that only decides the last tries.
    """
    progress = dict.fromkeys(orders, 0)
    orders = list(progress)
    for budget, tries in [*(each for each in _ROUNDS if each[0] < max_nodes), (max_nodes, len(orders))]:
        chosen = orders[:tries]
        if budget > _ROUNDS[-1][0]:
            chosen = sorted(orders, key=lambda order: -progress[order])[:_LAST_TRIES]
        for order in chosen:
            outcome = _build(gates, order, budget, roots)
            if isinstance(outcome, Diagram):
                return outcome, order, budget
            progress[order] = outcome
    raise TooLargeError(
        f"the tree's decision diagram passes the limit of {max_nodes:,} nodes in every variable order tried, so "
        "it has no exact result here. Analyse its branches one at a time, or share fewer events between them."
    )


def _build(gates: dict[int, Gate], order: _Order, budget: int, roots: Sequence[int]) -> Diagram | int:
    """Return the diagram of `roots`, or else how many gates fitted the budget."""
    # The spare room keeps the background garbage collector, and so its timing, out of the outcome.
    manager = BDDManager(budget + budget // 4 + 1024, max(budget, 1024), 1)
    manager.add_vars(len(order))
    built: dict[int, BDDFunction] = {}
    try:
        built.update((node, manager.var(number)) for number, node in enumerate(order))
        for node, gate in gates.items():
            built[node] = _apply(manager, gate, [built[child] for child in gate.inputs])
            if manager.gc_count() or manager.approx_num_inner_nodes() > budget:
                return len(built)
    except DDMemoryError:
        return len(built)
    with tempfile.TemporaryDirectory() as folder:
        # A dump is many times faster than walking the nodes from Python.
        path = Path(folder) / "diagram.dddmp"
        manager.export_dddmp(path, [built[node] for node in roots], ascii=True)
        del built, manager
        return _read_dump(path, order)


def _apply(manager: BDDManager, gate: Gate, inputs: list[BDDFunction]) -> BDDFunction:
    if not inputs:
        return manager.true() if gate.operator == "true" else manager.false()
    if gate.operator == "not":
        return ~inputs[0]
    # Deepest first: each step then adds nodes above the result so far and does not rebuild it.
    inputs.sort(key=lambda function: -(function.node_level() or 0))
    if gate.operator != "atleast":
        return reduce(_BINARY[gate.operator], inputs)
    reached = [manager.true()] + [manager.false()] * gate.least
    for function in inputs:
        for count in range(gate.least, 0, -1):
            reached[count] = function.ite(reached[count - 1], reached[count])
    return reached[-1]


def _read_dump(path: Path, order: Sequence[int]) -> Diagram:
    """Read a DDDMP text file: a header, then "id variable high low" for each node, terminals first."""
    with path.open(encoding="ascii") as file:
        header = {key: values for key, *values in map(str.split, iter(file.readline, ".nodes\n"))}
        roots = np.array(header[".rootids"], dtype=np.int32)
        support = np.array(header[".ids"], dtype=np.int32)
        terminals = [TRUE if file.readline().split()[1] == "T" else FALSE for _ in range(2) if len(support)]
        if not terminals:
            terminals = [TRUE if line.split()[1] == "T" else FALSE for line in iter(file.readline, ".end\n")]
        rows = np.empty((0, 3), dtype=np.int32)
        if len(support):
            rows = np.loadtxt(file, dtype=np.int32, comments=".", usecols=(1, 2, 3), ndmin=2)
    number = np.concatenate([[FALSE], terminals, np.arange(2, len(rows) + 2)], dtype=np.int32)
    level = np.concatenate([[0, 0], len(order) - support[rows[:, 0]]], dtype=np.int32)
    high, low = (np.concatenate([[FALSE, TRUE], number[rows[:, side]]], dtype=np.int32) for side in (1, 2))
    return Diagram(tuple(reversed(order)), level, high, low, number[roots]).sorted()

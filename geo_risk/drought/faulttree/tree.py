"""A compiled fault tree: the engine's public face."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.arrays import Floats
from geo_risk.drought.faulttree.compiler import MAX_NODES, compile_modules
from geo_risk.drought.faulttree.diagram import Diagram
from geo_risk.drought.faulttree.expressions import parse_expression
from geo_risk.drought.faulttree.formula import Formula, check_names, choose_top, names_in, names_under
from geo_risk.drought.faulttree.graph import Graph
from geo_risk.drought.faulttree.minimise import dual, minimal_solutions
from geo_risk.drought.faulttree.passes import Effect, backward, forward
from geo_risk.drought.faulttree.sets import SetFamily, cheapest_paths
from geo_risk.errors import InputError, located

_BATCH_CELLS = 1_000_000
# Stands for -log(0) where sets are ranked: finite, yet beyond any product of doubles.
_IMPOSSIBLE = 1e4


@dataclass(frozen=True)
class Importances:
    """The top probability g, with shape (...), and what each event does to it, with shape (..., events).

    `caused` is q times Birnbaum: how far g would fall if the event could not occur. The ratios are
    NaN where g is 0.
    """

    p_top: Floats
    birnbaum: Floats
    caused: Floats
    p_top_with: Floats
    p_top_without: Floats

    @property
    def criticality(self) -> Floats:
        """q times Birnbaum over g (eq. 15)."""
        return self._share_of_top(self.caused)

    @property
    def achievement_worth(self) -> Floats:
        """g with the event certain, over g."""
        return self._share_of_top(self.p_top_with)

    @property
    def reduction_worth(self) -> Floats:
        """g over g with the event impossible: infinite for an event that every failure needs."""
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / self._share_of_top(self.p_top_without)

    def _share_of_top(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return values / np.where(self.p_top > 0, self.p_top, np.nan)[..., None]


class FaultTree:
    """A fault tree, compiled once and then evaluated exactly for independent events.

    `gates` maps names to expressions. Every `q` holds probabilities with the events, in the order
    of `events`, on its last axis; a NaN gives NaN.

    >>> tree = FaultTree({"T": "(A | B) & (A | C)"})
    >>> tree.events
    ('A', 'B', 'C')
    >>> tree.probability([[0.1, 0.1, 0.1], [0.0, 0.5, 0.5]]).round(3)
    array([0.109, 0.25 ])
    >>> tree.cut_sets([0.1, 0.1, 0.1])
    [('A',), ('B', 'C')]
    """

    def __init__(
        self,
        gates: Mapping[str, Formula],
        top: str | None = None,
        *,
        events: Sequence[str] | None = None,
        max_nodes: int = MAX_NODES,
    ) -> None:
        formulas = parse_gates(gates)
        if events is None:
            used = (name for formula in formulas.values() for name in names_in(formula))
            events = [name for name in dict.fromkeys(used) if name not in formulas]
        check_names(formulas, events)
        self.events = tuple(events)
        self.top = choose_top(top, formulas, events)
        needed = set(names_under(self.top, formulas))
        self.gates = tuple(name for name in formulas if name in needed)
        graph = Graph({name: formulas[name] for name in self.gates}, self.events, self.top)
        self.coherent = not graph.negates_events()
        self._node_of = graph.named
        self._modules = compile_modules(graph, max_nodes)

    def probability(self, q: ArrayLike) -> Floats:
        """Return the probability g of the top event (eq. 4)."""
        rows, shape = self._rows(q)
        top = np.empty(len(rows))
        for batch in self._batches(len(rows)):
            top[batch] = self._forward(rows[batch])[0][self._modules[-1].node][0]
        return np.minimum(top, 1.0).reshape(shape)

    def gate_probabilities(self, q: ArrayLike) -> dict[str, Floats]:
        """Return the probability of every gate under the top event."""
        rows, shape = self._rows(q)
        found = {gate: np.empty(len(rows)) for gate in self.gates}
        for batch in self._batches(len(rows), sum(module.gate_diagram.size for module in self._modules)):
            chances = _chances(rows[batch])
            for module in self._modules:
                values = forward(module.gate_diagram, chances, len(rows[batch]))
                chances.update(zip(module.gates, values[module.gate_diagram.roots], strict=True))
            for gate, column in found.items():
                column[batch] = chances[self._node_of[gate]][0]
        return {gate: np.minimum(column, 1.0).reshape(shape) for gate, column in found.items()}

    def importances(self, q: ArrayLike, *, precise: bool = True) -> Importances:
        """Return g and every event's importances (eqs. 13, 15).

        Without `precise`, a Birnbaum importance far below g is only good to about 1e-16 g.
        """
        rows, shape = self._rows(q)
        top = np.empty(len(rows))
        slope, if_true, if_false = np.zeros((3, len(self.events), len(rows)))
        for batch in self._batches(len(rows)):
            top[batch], effects = self._effects(rows[batch], precise)
            if_true[:, batch] = if_false[:, batch] = top[batch]
            for event, effect in effects.items():
                slope[event, batch] = effect.slope
                if_true[event, batch], if_false[event, batch] = effect.if_true[0], effect.if_false[0]
        slope[:, np.isnan(top)] = np.nan
        by_event = (values.T.reshape(*shape, len(self.events)) for values in (slope, slope * rows.T, if_true, if_false))
        return Importances(np.minimum(top, 1.0).reshape(shape), *by_event)

    @cached_property
    def structural_importance(self) -> Floats:
        """Eq. 2, which is Birnbaum's importance with every probability at one half."""
        return self.importances(np.full(len(self.events), 0.5)).birnbaum

    def bounds(self, q: ArrayLike) -> tuple[Floats, Floats]:
        """Return the limits of g for associated events (eq. 12): NaN if the tree has a NOT or an XOR."""
        rows, shape = self._rows(q)
        lower, upper = np.full((2, len(rows)), np.nan)
        for batch in self._batches(len(rows)) if self.coherent else ():
            with np.errstate(divide="ignore"):
                lower[batch] = np.exp(-self._least_cost(self._diagrams, -np.log(rows[batch])))
                upper[batch] = -np.expm1(-self._least_cost(self._duals, -np.log1p(-rows[batch])))
        return lower.reshape(shape), upper.reshape(shape)

    @property
    def cut_set_count(self) -> int:
        """The number of minimal cut sets. Negated events are dropped before minimising."""
        return self._cuts.count

    @property
    def path_set_count(self) -> int | None:
        """The number of minimal path sets, or None if the tree has a NOT or an XOR."""
        return self._paths.count if self.coherent else None

    def cut_sets(self, q: ArrayLike, most: int = 100, *, holding: str | None = None) -> list[tuple[str, ...]]:
        """Return the `most` minimal cut sets likeliest to occur, or only those `holding` one event."""
        with np.errstate(divide="ignore"):
            return self._ranked(self._cuts, -np.log(self._row(q)), most, holding)

    def path_sets(self, q: ArrayLike, most: int = 100, *, holding: str | None = None) -> list[tuple[str, ...]]:
        """Return the `most` minimal path sets likeliest to be free of events; none with a NOT or an XOR."""
        with np.errstate(divide="ignore"):
            return self._ranked(self._paths, -np.log1p(-self._row(q)), most, holding) if self.coherent else []

    @cached_property
    def _diagrams(self) -> dict[int, Diagram]:
        return {module.node: module.diagram for module in self._modules}

    @cached_property
    def _duals(self) -> dict[int, Diagram]:
        return {node: dual(diagram) for node, diagram in self._diagrams.items()}

    @cached_property
    def _cuts(self) -> SetFamily:
        return SetFamily({node: minimal_solutions(each, self.coherent) for node, each in self._diagrams.items()})

    @cached_property
    def _paths(self) -> SetFamily:
        return SetFamily({node: minimal_solutions(each, monotone=True) for node, each in self._duals.items()})

    def _ranked(self, family: SetFamily, costs: Floats, most: int, holding: str | None) -> list[tuple[str, ...]]:
        costs = np.minimum(costs, _IMPOSSIBLE)
        if holding is not None:
            # A bonus larger than any set's cost puts the sets with this event first.
            costs[self.events.index(holding)] -= costs.sum() + 1
        sets = (tuple(self.events[event] for event in each) for each in islice(family.cheapest(costs), most))
        return [each for each in sets if holding is None or holding in each]

    def _least_cost(self, diagrams: Mapping[int, Diagram], costs: Floats) -> Floats:
        price = dict(enumerate(costs.T))
        for node, diagram in diagrams.items():
            price[node] = cheapest_paths(diagram, price, len(costs))[diagram.root]
        return price[self._modules[-1].node]

    def _forward(self, rows: Floats) -> tuple[dict[int, Floats], dict[int, Floats]]:
        chances, values = _chances(rows), {}
        for node, diagram in self._diagrams.items():
            values[node] = forward(diagram, chances, len(rows))
            chances[node] = values[node][diagram.root]
        return chances, values

    def _effects(self, rows: Floats, precise: bool) -> tuple[Floats, dict[int, Effect]]:
        chances, values = self._forward(rows)
        effects: dict[int, Effect] = {}
        for node, diagram in reversed(self._diagrams.items()):
            outer = effects.pop(node, None)
            for variable, effect in backward(diagram, chances, values[node], precise).items():
                effects[variable] = effect.through(outer) if outer else effect
        return chances[self._modules[-1].node][0], effects

    def _rows(self, q: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        values = np.asarray(q, dtype=float)
        if values.shape[-1:] != (len(self.events),):
            raise InputError(f"q has shape {values.shape}. Give its last axis {len(self.events)} probabilities.")
        if (outside := (values < 0) | (values > 1)).any():
            raise InputError(f"q holds {values[outside][0]:g}. Give probabilities from 0 to 1, not percentages.")
        shape = values.shape[:-1]
        return values.reshape(int(np.prod(shape)), len(self.events)), shape

    def _row(self, q: ArrayLike) -> Floats:
        rows, shape = self._rows(q)
        if shape or np.isnan(rows).any():
            raise InputError("sets are ranked under one probability for each event. Give q as a flat list with no NaN.")
        return rows[0]

    def _batches(self, rows: int, nodes: int = 0) -> Iterator[slice]:
        """Split the rows so that memory does not grow with their number."""
        nodes = max(nodes or sum(diagram.size for diagram in self._diagrams.values()), len(self.events))
        step = max(1, min(_BATCH_CELLS // nodes, 8192))
        return (slice(start, start + step) for start in range(0, rows, step))


def parse_gates(gates: Mapping[str, Formula]) -> dict[str, Formula]:
    formulas = {}
    for name, formula in gates.items():
        with located(f'gate "{name}"'):
            formulas[name] = parse_expression(formula) if isinstance(formula, str) else formula
    return formulas


def _chances(rows: Floats) -> dict[int, Floats]:
    return dict(enumerate(np.stack([rows.T, 1 - rows.T], axis=1)))

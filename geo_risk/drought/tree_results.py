"""The tables that describe one tree: the system's, that of the area in focus, or that of a file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats
from geo_risk.drought.faulttree.formula import names_under, unused_gates
from geo_risk.drought.faulttree.tree import FaultTree, Importances
from geo_risk.drought.logic import Logic
from geo_risk.drought.model import Model
from geo_risk.drought.system import Cases, group_bounds, mean_importances
from geo_risk.errors import TooLargeError

NOT_COHERENT = (
    "The tree has a NOT or an XOR, so an event can also prevent the top event: path sets and bounds are not "
    "defined, and cut sets leave out negated events."
)
_Found = TypeVar("_Found")


@dataclass(frozen=True)
class TreeResults:
    """The results for the first area of `model`."""

    model: Model
    logic: Logic
    max_nodes: int

    @property
    def tree(self) -> FaultTree:
        return self.model.tree

    @cached_property
    def cases(self) -> Cases:
        return self.model.cases()

    @cached_property
    def _limits(self) -> tuple[float, float]:
        return self.model.bounds()

    @cached_property
    def q(self) -> Floats:
        # A probability that is the same in every case is kept as it was typed.
        constant = (self.cases.q == self.cases.q[0]).all(axis=0)
        return np.where(constant, self.cases.q[0], np.minimum(self.cases.mean(self.cases.q), 1.0))

    @cached_property
    def importances(self) -> Importances:
        return mean_importances(self.tree, self.cases)

    @property
    def p_top(self) -> float:
        return min(float(self.importances.p_top), 1.0)

    @cached_property
    def summary(self) -> dict[str, Any]:
        notes = [] if self.tree.coherent else [NOT_COHERENT]

        def unless_too_large(count: Callable[[], _Found], name: str) -> _Found | None:
            try:
                return count()
            except TooLargeError as error:
                notes.append(f"The {name} are not counted: {error}.")
                return None

        return {
            "top": self.tree.top,
            "p_top": self.p_top,
            "p_lower": self._limits[0],
            "p_upper": self._limits[1],
            "cut_sets": unless_too_large(lambda: self.tree.cut_set_count, "cut sets"),
            "path_sets": unless_too_large(lambda: self.tree.path_set_count, "path sets"),
            "note": " ".join(notes) or None,
        }

    def events(self) -> pd.DataFrame:
        found = self.importances
        return pd.DataFrame(
            {
                "event": self.tree.events,
                "label": [self.logic.label(name) for name in self.tree.events],
                "probability": self.q,
                "structural": self.tree.structural_importance,
                "birnbaum": found.birnbaum,
                "criticality": found.criticality,
                "risk_achievement_worth": found.achievement_worth,
                "risk_reduction_worth": found.reduction_worth,
            }
        )

    @cached_property
    def gate_probabilities(self) -> dict[str, float]:
        """Every gate's probability, also where the top event does not use it."""
        gates, found = self.logic.gates, self.tree.gate_probabilities(self.cases.q)
        for root in unused_gates(gates):
            if not found.keys() >= gates.keys() & set(names_under(root, gates)):
                other = FaultTree(gates, root, events=self.tree.events, max_nodes=self.max_nodes)
                found = other.gate_probabilities(self.cases.q) | found
        return {gate: min(float(self.cases.mean(found[gate])), 1.0) for gate in gates}

    def gates(self) -> pd.DataFrame:
        rows = [(gate, self.logic.label(gate), chance) for gate, chance in self.gate_probabilities.items()]
        return pd.DataFrame(rows, columns=["gate", "label", "probability"]).astype({"probability": float})

    def cut_sets(self, most: int) -> pd.DataFrame:
        found = self.tree.cut_sets(self._known_q, self._candidates(most)) if self.summary["cut_sets"] else []
        return self._ranked(found, self.cases.chance_of_all, most)

    def path_sets(self, most: int) -> pd.DataFrame:
        found = self.tree.path_sets(self._known_q, self._candidates(most)) if self.summary["path_sets"] else []
        return self._ranked(found, self.cases.chance_of_none, most)

    def bounds(self, groups: Mapping[str, list[int]]) -> list[dict[str, Any]]:
        """Return the bounds with all events associated, then with only each of `groups`."""
        limits: dict[str | None, tuple[float, float]] = {None: self._limits}
        limits.update((name, group_bounds(self.tree, self._known_q, events)) for name, events in groups.items())
        return [
            {"group": name, "p_lower": low, "p_top": self.p_top, "p_upper": high}
            for name, (low, high) in limits.items()
        ]

    @property
    def _known_q(self) -> Floats:
        """Only an event that the top does not depend on can be unknown, so any value will do for it."""
        return np.nan_to_num(self.q)

    def _candidates(self, most: int) -> int:
        """Sets come in the order of independent events. Dependence can change that, so more are looked at."""
        return most if len(self.cases.q) == 1 else max(10 * most, 1000)

    def _ranked(self, sets: list[tuple[str, ...]], chance: Callable[[list[int]], float], most: int) -> pd.DataFrame:
        position = {name: index for index, name in enumerate(self.tree.events)}
        chances = np.array([chance([position[name] for name in each]) for each in sets], dtype=float)
        order = np.argsort(-chances, kind="stable")[:most]
        sets = [sets[index] for index in order]
        labels = [" + ".join(map(self.logic.label, each)) or "(no event is needed)" for each in sets]
        return pd.DataFrame(
            {
                "rank": np.arange(1, len(sets) + 1),
                "events": pd.Series([", ".join(each) for each in sets], dtype="str"),
                "label": pd.Series(labels, dtype="str"),
                "size": np.array([len(each) for each in sets], dtype=int),
                "probability": chances[order],
            }
        )

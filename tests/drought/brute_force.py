"""Fault trees the slow way: every state, in exact fractions, with nothing from the engine."""

import math
from fractions import Fraction
from itertools import combinations, product

_RULES = {
    "&": all,
    "|": any,
    "^": lambda inputs: sum(inputs) % 2 == 1,
    "~": lambda inputs: not inputs[0],
}


class RandomTree:
    """Gates that share events and each other. An operator that is a number k means "at least k"."""

    def __init__(self, random, coherent, most_events=7):
        self.events = [f"e{n}" for n in range(random.randint(2, most_events))]
        self.gates = {}
        for number in range(random.randint(1, 7)):
            names = [*self.events, *self.gates]
            inputs = random.sample(names, random.randint(2, min(4, len(names))))
            if number and f"g{number - 1}" not in inputs and random.random() < 0.7:
                inputs[0] = f"g{number - 1}"
            operator = random.choice(["&", "|", "&", "|", random.randint(1, len(inputs)), *("" if coherent else "^~~")])
            self.gates[f"g{number}"] = (operator, inputs[:1] if operator == "~" else inputs)
        self.top = list(self.gates)[-1]

    @property
    def expressions(self):
        def text(operator, inputs):
            if isinstance(operator, int):
                return f"atleast({operator}, {', '.join(inputs)})"
            return f"~{inputs[0]}" if operator == "~" else f" {operator} ".join(inputs)

        return {name: text(*gate) for name, gate in self.gates.items()}

    def holds(self, occurring, gate=None):
        values = {event: event in occurring for event in self.events}
        for name, (operator, inputs) in self.gates.items():
            states = [values[each] for each in inputs]
            values[name] = sum(states) >= operator if isinstance(operator, int) else _RULES[operator](states)
        return values[gate or self.top]

    def cut_sets(self):
        return minimal_sets(self.events, self.holds)

    def path_sets(self):
        return minimal_sets(self.events, lambda absent: not self.holds(set(self.events) - absent))


def states(q):
    """Yield each set of events that can occur, with its probability. `q` is by name."""
    exact = {name: Fraction(value) for name, value in q.items()}
    for state in product(*([True] if p == 1 else [False] if p == 0 else [True, False] for p in exact.values())):
        occurring = {name for name, occurs in zip(exact, state, strict=True) if occurs}
        yield occurring, math.prod(p if name in occurring else 1 - p for name, p in exact.items())


def probability(holds, q):
    return sum((weight for occurring, weight in states(q) if holds(occurring)), Fraction(0))


def minimal_sets(events, suffices):
    found = []
    for size in range(len(events) + 1):
        for chosen in map(set, combinations(events, size)):
            if not any(smaller <= chosen for smaller in found) and suffices(chosen):
                found.append(chosen)
    return found

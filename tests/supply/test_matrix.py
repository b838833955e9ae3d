"""The chain against enumeration of every state and outcome, with the whole transition matrix written out."""

import math
from collections import defaultdict
from itertools import product

import numpy as np
import pytest

from geo_risk.supply.chain import Chain, Season
from geo_risk.supply.facilities import Inflow, Intake, Matrix, Quality, Reservoir
from geo_risk.supply.indices import Question
from geo_risk.supply.matrix import Solver
from geo_risk.supply.river import Reach, River
from geo_risk.supply.series import simulate
from geo_risk.supply.year import Year

YEAR = Year("month", [0])
UNIT = YEAR.seconds
LEVELS = np.arange(4.0)


def every(value):
    return np.full(12, float(value))


def chances(random, *shape):
    return random.dirichlet(np.ones(shape[-1]), shape[:-1])


def lower_triangle(random):
    rows = np.tril(random.random((4, 4)))
    return rows / rows.sum(axis=1, keepdims=True)


def dam(capacity, target, concentration=None, initial=0):
    quality = concentration and Quality(every(concentration))
    return Reservoir(
        capacity * UNIT, every(target), np.array([0, capacity * UNIT]), np.ones(2), initial * UNIT, quality
    )


def neighbours(value, top):
    """The two whole levels around a value, with the chances that keep its mean."""
    value = min(value, top)
    return [(math.floor(value), 1 - value % 1), (min(math.floor(value) + 1, top), value % 1)]


class System:
    """Dam 0 on gauge 0, and then a user with random intake, return and pollution.

    Dam 1 is on gauge 1 or, in series, also takes all that the user leaves and returns. A last user follows.
    """

    def __init__(self, seed, in_series, persistent):
        random = np.random.default_rng(seed)
        self.in_series, self.taking, self.returning = in_series, lower_triangle(random), lower_triangle(random)
        self.polluting, self.flows = chances(random, 2, 2), [np.array([0, 1.3, 3.1]), np.array([0.2, 1.5])]
        onward, given, kept = chances(random, 3, 3), chances(random, 3, 2), chances(random, 3, 2, 2)
        self.onward, self.second = onward, kept if persistent else np.repeat(given[:, None], 2, axis=1)
        self.chain = Chain(
            self.flows, [Season(np.array([1.0, 0, 0]), onward, {1: given}, {1: kept} if persistent else {})]
        )
        self.first = given[0]
        user = Intake(
            every(1.5),
            every(0),
            2,
            None,
            None,
            *(Matrix(LEVELS, LEVELS, each) for each in (self.taking, self.returning)),
            Matrix(np.array([1.0, 3]), np.array([4.0, 9]), self.polluting),
        )
        second = [Inflow(1, every(1), Quality(every(1)))]
        reaches = [
            Reach(0, 0, 1, 1, [Inflow(0, every(1))], [0]),
            Reach(1, 1, 2, 1, intakes=[0], required_flow=every(0.5)),
            Reach(2, 2, 3, 1, second, [1], required_flow=every(2))
            if in_series
            else Reach(2, 2, 3, 1, required_flow=every(2)),
            *([] if in_series else [Reach(4, 5, 3, 1, second, [1])]),
            Reach(3, 3, 4, 1, intakes=[1], required_flow=every(0.7), max_concentration=every(2.6)),
        ]
        self.river = River(reaches, [dam(3, 1.4, 2, initial=2), dam(2, 1.2, 2.8)], [user, Intake(every(1), every(0))])

    def step(self, state):
        """Yield the chance of each outcome, what it brings each place, and the next storages."""
        lead, other, upper, lower = state
        out = min(upper, 1.4) + max(upper - min(upper, 1.4) + self.flows[0][lead] - 3, 0)
        upper_next = upper - min(upper, 1.4) + self.flows[0][lead]
        for (level, share), taken, back, dirt in product(neighbours(out, 3), range(4), range(4), range(2)):
            chance = share * self.taking[level, taken] * self.returning[taken, back] * self.polluting[:, dirt].mean()
            left = level + max(out - 3, 0) - taken
            inflow = self.flows[1][other] + (left + back) * self.in_series
            lower_next = lower - min(lower, 1.2) + inflow
            released = min(lower, 1.2) + max(lower_next - 2, 0)
            flow = released + (left + back) * (not self.in_series)
            load = 2.8 * released + (2 * left + (4, 9)[dirt] * back) * (not self.in_series)
            middle, end = released if self.in_series else left + back, max(flow - 1, 0)
            short = {
                ("delivery", 0): 1 - taken / 1.5,
                ("flow", 1): 1 - left / 0.5,
                ("flow", 2): 1 - middle / 2,
                ("delivery", 1): 1 - min(flow, 1),
                ("flow", 3): 1 - end / 0.7,
                ("quality", 3): load / flow / 2.6 - 1 if end > 1e-9 else 0,
            }
            if chance:
                yield (
                    chance,
                    {place: each if each > 1e-9 else 0 for place, each in short.items()},
                    upper_next,
                    lower_next,
                )

    def enumerated(self, steps):
        states = list(product(range(3), range(2), range(4), range(3)))
        size = len(states)
        moves, severity = np.zeros((size, size)), defaultdict(lambda: np.zeros(size))
        failing = defaultdict(lambda: np.zeros((size, size)))
        for row, state in enumerate(states):
            for chance, short, upper, lower in self.step(state):
                onto = np.zeros((3, 2, 4, 3))
                for (a, one), (b, other) in product(neighbours(upper, 3), neighbours(lower, 2)):
                    onto[:, :, a, b] += chance * one * other * self.onward[state[0], :, None] * self.second[:, state[1]]
                moves[row] += onto.ravel()
                for place, each in short.items():
                    severity[place][row] += chance * each**2
                    failing[place][row] += onto.ravel() * (each > 0)
        start = np.zeros((3, 2, 4, 3))
        start[0, :, 2, 0] = self.first
        spread = np.array([start.ravel() @ np.linalg.matrix_power(moves, step) for step in (*range(steps), 4096)])
        found = {}
        for place, joint in failing.items():
            fails = spread @ joint.sum(axis=1)
            with np.errstate(invalid="ignore"):
                found[place] = np.column_stack(
                    [1 - fails, 1 - spread @ joint @ joint.sum(axis=1) / fails, spread @ severity[place]]
                )
        return found

    def solved(self, question):
        return Solver(self.river, self.chain, YEAR, [UNIT * np.arange(4.0), UNIT * np.arange(3.0)], question).answers()


@pytest.mark.parametrize(("seed", "in_series", "persistent"), list(product(range(2), [False, True], [False, True])))
def test_against_enumeration(seed, in_series, persistent):
    system = System(seed, in_series, persistent)
    wanted = system.enumerated(14)
    found = system.solved(Question(2, set(wanted), 0, 14))
    for place, indices in wanted.items():
        assert found.long_run[place][:3] == pytest.approx(indices[-1], abs=1e-7, nan_ok=True), place
        assert found.timeline[place][:, :3] == pytest.approx(indices[:-1], abs=1e-9, nan_ok=True), place


def two_dams(random, keeps_spill):
    """The paper's system, on whole levels."""
    lead, given = chances(random, 4, 4), chances(random, 4, 3)
    usual = np.linalg.matrix_power(lead, 200)[0]
    chain = Chain([LEVELS, LEVELS[:3]], [Season(usual, lead, {1: given}, {})])
    reaches = [Reach(each, each, 2, 1, [Inflow(each, every(1))], [each]) for each in (0, 1)]
    river = River([*reaches, Reach(2, 2, 3, required_flow=every(3))], [dam(4, 2), dam(3, 1)], keeps_spill=keeps_spill)
    return river, chain, usual, given


@pytest.mark.parametrize("seed", range(3))
def test_as_published_is_eqs_54_to_62(seed):
    river, chain, p_a, p_ab = two_dams(np.random.default_rng(seed), keeps_spill=False)
    levels = [UNIT * np.arange(5.0), UNIT * np.arange(4.0)]
    found = (
        Solver(river, chain.without_memory(), YEAR, levels, Question(1, {("flow", 2)}, 0, 10))
        .answers()
        .timeline["flow", 2]
    )
    storages = np.zeros((5, 4))
    storages[0, 0] = 1
    for step in range(10):
        following, releases = np.zeros((5, 4)), np.zeros((4, 4))
        for (k, m), x, y in product(np.ndindex(5, 4), range(4), range(3)):
            r, s = min(k, 2), min(m, 1)
            i, j = min(k - r + x, 4), min(m - s + y, 3)
            following[i, j] += p_a[x] * p_ab[x, y] * storages[k, m]
            releases[r + s, min(i, 2) + min(j, 1)] += p_a[x] * p_ab[x, y] * storages[k, m]
        now = releases.sum(axis=1)
        assert found[step, :3] == pytest.approx([now[3], releases[:3, 3].sum() / now[:3].sum(), now @ (3 - LEVELS) / 3])
        storages = following


@pytest.mark.parametrize("seed", range(3))
def test_water_and_probability_are_conserved(seed):
    river, chain, p_a, p_ab = two_dams(np.random.default_rng(seed), keeps_spill=True)
    solver = Solver(
        river, chain, YEAR, [UNIT * np.array([0, 0.3, 1.7, 4]), UNIT * np.array([0, 1.1, 3])], Question(steps=20)
    )
    assert solver.answers().long_run["flow", 2][3] == pytest.approx(p_a @ LEVELS + p_a @ p_ab @ LEVELS[:3])
    [(_, steps)] = solver.subchain(frozenset(range(4)))[0].timeline.values()
    assert steps.sum(axis=1) == pytest.approx(1)
    assert steps.min() >= 0


@pytest.mark.parametrize("seed", range(3))
def test_against_long_simulation_through_seasons(seed):
    random, year = np.random.default_rng(seed), Year("month", [2, 8])
    river, *_ = two_dams(random, keeps_spill=True)
    taking = Matrix(LEVELS, LEVELS, lower_triangle(random))
    river = River(
        [*river.reaches[:2], Reach(2, 2, 3, intakes=[0], required_flow=random.choice([1.0, 2], 12))],
        river.reservoirs,
        [Intake(every(1), every(0), taking=taking)],
    )
    seasons = [
        Season(chances(random, 4), chances(random, 4, 4), {1: chances(random, 4, 3)}, {1: chances(random, 4, 3, 3)})
        for _ in range(2)
    ]
    chain, question = Chain([LEVELS, LEVELS[:3]], seasons), Question(1, {("flow", 2)}, 6, 12)
    exact = Solver(river, chain, year, [UNIT * np.arange(5.0), UNIT * np.arange(4.0)], question).answers()
    sampled = simulate(river, chain, year, question, 20_000, seed)
    for place, values in exact.long_run.items():
        assert not (np.abs(values - sampled.long_run[place]) > 4.5 * sampled.errors[place] + 1e-9).any(), place
    assert not (
        np.abs(exact.timeline["flow", 2] - sampled.timeline["flow", 2])
        > 4.5 * sampled.timeline_errors["flow", 2] + 1e-9
    ).any()

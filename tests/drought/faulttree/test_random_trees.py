import math
from functools import partial
from random import Random

import numpy as np
import pytest

from geo_risk.drought import FaultTree
from geo_risk.drought.faulttree import minimise
from geo_risk.drought.system import group_bounds
from tests.drought.brute_force import RandomTree, probability

_AWKWARD = (0.0, 1.0, 0.5, 1e-12, 1e-30, 1 - 1e-12)


def draw(seed, coherent, awkward=False):
    random = Random(seed)
    slow = RandomTree(random, coherent)
    q = {
        name: random.choice(_AWKWARD) if awkward and random.random() < 0.7 else random.random() for name in slow.events
    }
    return slow, FaultTree(slow.expressions, slow.top, events=slow.events), q


def close(value):
    return pytest.approx(float(value), rel=1e-9, abs=0)


@pytest.mark.parametrize("awkward", [False, True])
@pytest.mark.parametrize("coherent", [True, False])
def test_probabilities_and_importances_keep_their_relative_precision(coherent, awkward):
    for seed in range(60):
        slow, tree, q = draw(seed, coherent, awkward)
        found = tree.importances(list(q.values()))
        assert found.p_top == close(probability(slow.holds, q))
        for gate, chance in tree.gate_probabilities(list(q.values())).items():
            assert chance == close(probability(partial(slow.holds, gate=gate), q))
        for index, event in enumerate(slow.events):
            certain, impossible = (probability(slow.holds, q | {event: value}) for value in (1, 0))
            assert found.p_top_with[index] == close(certain)
            assert found.p_top_without[index] == close(impossible)
            if certain != impossible:
                assert found.birnbaum[index] == close(certain - impossible)
            else:
                assert abs(found.birnbaum[index]) <= 1e-15 * certain


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("coherent", [True, False])
def test_cut_sets_are_complete_and_ranked(coherent, compiled, monkeypatch):
    monkeypatch.setattr(minimise, "_COMPILE_FROM", 0 if compiled else 10**9)
    for seed in range(150):
        slow, tree, q = draw(seed, coherent, awkward=seed % 3 == 0)
        found = tree.cut_sets(list(q.values()), 1000)
        assert tree.cut_set_count == len(found)
        assert sorted(map(sorted, found)) == sorted(map(sorted, slow.cut_sets()))
        chances = [math.prod(q[event] for event in each) for each in found]
        assert chances == pytest.approx(sorted(chances, reverse=True), rel=1e-9, abs=0)


def test_path_sets_and_bounds():
    for seed in range(150):
        slow, tree, q = draw(seed, coherent=True)
        row = list(q.values())
        assert sorted(map(sorted, tree.path_sets(row, 1000))) == sorted(map(sorted, slow.path_sets()))
        assert tree.path_set_count == len(slow.path_sets())
        lower, upper = tree.bounds(row)
        assert lower == close(max(math.prod(q[event] for event in each) for each in slow.cut_sets()))
        assert upper == close(min(1 - math.prod(1 - q[event] for event in each) for each in slow.path_sets()))


def test_group_bounds_follow_the_papers_recipe():
    for seed in range(100):
        slow, tree, q = draw(seed, coherent=True)
        group = set(Random(seed).sample(slow.events, 2))
        cuts, paths = slow.cut_sets(), slow.path_sets()
        cuts = [each for each in cuts if not each & group] + sorted(
            (each for each in cuts if each & group), key=lambda each, q=q: math.prod(q[event] for event in each)
        )[-1:]
        paths = [each for each in paths if not each & group] + sorted(
            (each for each in paths if each & group), key=lambda each, q=q: math.prod(1 - q[event] for event in each)
        )[-1:]
        lower, upper = group_bounds(tree, np.array(list(q.values())), [slow.events.index(name) for name in group])
        assert lower == close(probability(lambda state, cuts=cuts: any(each <= state for each in cuts), q))
        assert upper == close(probability(lambda state, paths=paths: all(each & state for each in paths), q))


@pytest.mark.parametrize(("outer", "inner"), ["|&", "&|"])
def test_factoring_overlapping_terms_changes_no_gate(outer, inner):
    for seed in range(25):
        random = Random(seed)
        slow = RandomTree(random, coherent=True)
        slow.events = [f"e{n}" for n in range(6)]
        slow.gates = {f"g{n}": (inner, random.sample(slow.events, random.randint(2, 4))) for n in range(7)}
        # The first term is also used elsewhere, so it must stay as it is.
        slow.gates |= {"terms": (outer, list(slow.gates)), "other": ("&", ["g0", "e0"]), "T": ("^", ["terms", "other"])}
        slow.top, q = "T", {name: random.random() for name in slow.events}
        tree = FaultTree(slow.expressions, events=slow.events)
        assert tree.probability(list(q.values())) == close(probability(slow.holds, q))
        for gate, chance in tree.gate_probabilities(list(q.values())).items():
            assert chance == close(probability(partial(slow.holds, gate=gate), q))


def test_many_rows_give_what_each_gives_alone():
    slow, tree, _ = draw(11, coherent=False)
    q = np.random.default_rng(0).random((3, 7000, len(slow.events)))
    together = tree.importances(q)
    for row in ((0, 0), (1, 1192), (2, 6999)):
        alone = tree.importances(q[row])
        assert together.p_top[row] == close(alone.p_top)
        assert together.birnbaum[row] == pytest.approx(alone.birnbaum, rel=1e-12)

import math

import numpy as np
import pytest
from scipy.stats import binom

from geo_risk import InputError
from geo_risk.drought import FaultTree


def tree_of(expression):
    return FaultTree({"T": expression})


def test_a_shared_event_counts_once():
    assert tree_of("(A | B) & (A | C)").probability([0.1] * 3) == pytest.approx(0.109)


def test_ratios_are_undefined_when_the_top_is_impossible():
    found = tree_of("A & B").importances([0, 0.5])
    assert found.p_top == 0
    assert found.birnbaum.tolist() == [0.5, 0]
    assert np.isnan([found.criticality, found.achievement_worth, found.reduction_worth]).all()


def test_an_event_that_every_failure_needs_has_infinite_reduction_worth():
    assert tree_of("A & (B | C)").importances([0.1] * 3).reduction_worth == pytest.approx([math.inf, 1.9, 1.9])


@pytest.mark.parametrize("tree", [tree_of("A"), FaultTree({}, events=["A"])])
def test_the_top_may_be_one_event(tree):
    found = tree.importances([0.3])
    assert (found.p_top, found.birnbaum[0], tree.cut_set_count) == (0.3, 1, 1)


@pytest.mark.parametrize(("expression", "p_top", "cut_sets"), [("A | ~A", 1, [()]), ("A & ~A", 0, [])])
def test_the_top_may_be_constant(expression, p_top, cut_sets):
    tree = tree_of(expression)
    assert tree.probability([0.3]) == p_top
    assert tree.importances([0.3]).birnbaum[0] == 0
    assert tree.cut_sets([0.3]) == cut_sets


def test_negation_gives_importances_their_right_signs():
    tree = tree_of("~(A | B) & (C | D)")
    assert tree.importances([0.1] * 4).birnbaum == pytest.approx([-0.171, -0.171, 0.729, 0.729])
    assert tree.path_set_count is None
    assert np.isnan(tree.bounds([0.1] * 4)).all()


def test_tiny_probabilities_keep_full_precision():
    found = tree_of("A | B | C & D").importances([1e-200, 2e-200, 1e-100, 1e-100])
    assert found.p_top == pytest.approx(4e-200, rel=1e-14, abs=0)
    assert found.criticality == pytest.approx([0.25, 0.5, 0.25, 0.25], rel=1e-14)


def test_a_large_vote_is_binomial():
    tree = tree_of(f"atleast(40, {', '.join(f'e{n}' for n in range(100))})")
    assert tree.probability([0.1] * 100) == pytest.approx(binom.sf(39, 100, 0.1), rel=1e-11, abs=0)
    assert (tree.cut_set_count, tree.path_set_count) == (math.comb(100, 40), math.comb(100, 61))


def test_thousands_of_nested_gates_need_no_recursion():
    gates = {f"g{n}": f"e{n} | g{n + 1}" for n in range(3000)} | {"g3000": "last"}
    tree = FaultTree(gates)
    assert tree.probability([1e-4] * 3001) == pytest.approx(1 - (1 - 1e-4) ** 3001)
    assert len(tree.cut_sets([1e-4] * 3001, 5)) == 5


@pytest.mark.parametrize(
    ("loose", "bracketed"),
    [
        ("A | B & C", "A | (B & C)"),
        ("A ^ B | C", "(A ^ B) | C"),
        ("A ^ B & C", "A ^ (B & C)"),
        ("~A & B | C", "((~A) & B) | C"),
        ("inhibit(A | B, C)", "(A | B) & C"),
    ],
)
def test_operators_bind_as_documented(loose, bracketed):
    assert tree_of(loose).probability([0.1, 0.3, 0.7]) == tree_of(bracketed).probability([0.1, 0.3, 0.7])


@pytest.mark.parametrize(
    ("gates", "message"),
    [
        ({"T": "A | G", "G": "B & T"}, "cycle"),
        ({"T": "A | Bb"}, 'uses "Bb".*Did you mean "B"'),
        ({"T": "A |"}, "ends too soon"),
        ({"T": "A + B"}, '"\\+" at character 3'),
        ({"T": "__import__(A)"}, "no function"),
        ({"T": "atleast(3, A, B)"}, "3 of 2"),
        ({"T": "atleast(2, A, A)"}, "twice"),
        ({"T": "(" * 5000 + "A" + ")" * 5000}, "nests"),
        ({"T": "A", "U": "B"}, "could be any of T, U"),
        ({"A": "B"}, "both a gate and an event"),
    ],
)
def test_bad_trees_are_refused(gates, message):
    with pytest.raises(InputError, match=message):
        FaultTree(gates, events=["A", "B"])


def test_a_diagram_past_the_node_limit_is_refused():
    with pytest.raises(InputError, match="limit of 100 nodes"):
        FaultTree({"T": f"atleast(20, {', '.join(f'e{n}' for n in range(40))})"}, max_nodes=100)


@pytest.mark.parametrize(("q", "message"), [([50, 0.1], "percentages"), ([0.1], "2 probabilities")])
def test_bad_probabilities_are_refused(q, message):
    with pytest.raises(InputError, match=message):
        tree_of("A | B").probability(q)

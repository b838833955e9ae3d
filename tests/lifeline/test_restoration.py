import datetime
from itertools import permutations

import networkx as nx
import numpy as np
import pytest

from geo_risk import InputError
from geo_risk.lifeline import connection_hours, damage, repair_hours
from geo_risk.lifeline.reachability import Network
from geo_risk.lifeline.repairs import Repairs, Strategy
from geo_risk.lifeline.system import System
from geo_risk.lifeline.timing import Clock, Pattern
from tests.lifeline import literal


@pytest.mark.parametrize("seed", range(12))
def test_against_stepping_with_a_search_at_each_step(seed):
    random, meshes, areas, nodes = np.random.default_rng(seed), 14, 4, 9
    counts, area = random.poisson(2, meshes) * (random.random(meshes) < 0.7) * 1.0, random.integers(0, areas, meshes)
    shares, priorities = random.dirichlet(np.ones(areas)) * (np.arange(areas) != seed % 6), random.integers(1, 4, areas)
    shares /= shares.sum()
    links = [
        (*random.choice(nodes, 2), random.choice(meshes, random.integers(0, 4)), random.choice([0, 0, 0, 13.0]))
        for _ in range(13)
    ]
    feed, by_hour, by_month = (
        random.integers(0, nodes, meshes),
        random.uniform(0.5, 1.5, 24),
        random.uniform(0.6, 1.2, 12),
    )
    start = datetime.datetime(2030, 1, 31, 9, 30)

    def capacity(hours):
        now = start + datetime.timedelta(hours=hours)
        return 20 * 0.05 * by_hour[now.hour] * by_month[now.month - 1] * (0 if hours < 2 else 0.5 if hours < 7 else 1)

    repaired, restored, remaining = literal.step_through(
        counts, area, shares, priorities, capacity, links, [0, 1], feed, 0.02, 70
    )
    starts = np.cumsum([0, *(len(each[2]) for each in links)])
    ends, switched = np.array([each[:2] for each in links]), np.array([each[3] for each in links])
    network = Network(nodes, ends, np.array([0, 1]), starts, np.concatenate([each[2] for each in links]), switched)
    clock = Clock(start, list(by_hour), list(by_month), [[0, 0.5], [7, 1]], delay=2)
    system = System(0, counts, False, feed, None, network, 20, 0.05, clock, None)
    repairs, strategy = Repairs(counts, area, areas), Strategy(shares, np.argsort(priorities, kind="stable"))
    found = system.restore(repairs, strategy)
    # Stepping wastes up to a step's work at each mesh that is finished, at half speed or worse.
    assert found.repaired == pytest.approx(repaired, abs=0.4)
    assert found.restored == pytest.approx(restored, abs=0.4)
    assert repairs.remaining(strategy, clock.worked(np.arange(0, 70, 0.02))) == pytest.approx(remaining, abs=0.15)


def test_the_papers_example():
    """An area with 0.4 of the crew and 15 damaged meshes gives each 0.4 / 15. Its heir then has 0.1 + 0.4."""
    hours = repair_hours([1] * 15 + [50, 500], [1] * 15 + [2, 0], [0.5, 0.4, 0.1], [3, 1, 2], repairs_per_hour=1)
    assert hours[:15] == pytest.approx(1 / (0.4 / 15))
    assert hours[15] == pytest.approx(37.5 + (50 - 0.1 * 37.5) / (0.1 + 0.4))


@pytest.mark.parametrize("seed", range(10))
def test_the_crew_is_never_idle_and_an_area_never_loses_by_a_better_priority(seed):
    random = np.random.default_rng(seed)
    counts, area, shares = random.exponential(3, 30), np.arange(30) % 3, random.dirichlet(np.ones(3))
    found = {order: repair_hours(counts, area, shares, order, 2) for order in permutations((1, 2, 3))}
    for hours in found.values():
        assert hours.max() == pytest.approx(counts.sum() / 2)
        assert (found[1, 2, 3][area == 0] <= hours[area == 0] + 1e-9).all()


def test_trunk_lines_first():
    repairs = Repairs(np.array([2.0, 6, 4, 4]), np.array([0, 1, 0, 1]), 2, first=np.array([True, True, False, False]))
    strategy = Strategy(np.array([1.0, 0]), np.array([0, 1]))
    assert repairs.finished(strategy).tolist() == [4, 8, 12, 16]
    assert repairs.remaining(strategy, np.array([0.0, 2, 6, 10, 20])).tolist() == [[6, 5, 4, 2, 0], [10, 9, 6, 4, 0]]


@pytest.mark.parametrize("seed", range(10))
def test_connection_against_every_threshold(seed):
    random = np.random.default_rng(seed)
    links, working = random.integers(0, 60, (80, 2)), random.choice([0, 1, 2.5, 4, 7, np.inf], 80)
    found = connection_hours(links, working, [3, 4])
    for time in (0, 1, 2.5, 4, 7):
        graph = nx.Graph([(3, 4), *links[working <= time].tolist()])
        assert set(np.flatnonzero(found <= time)) == nx.node_connected_component(graph, 3)


def test_work_that_ends_with_a_shift_is_not_put_off():
    clock = Clock(datetime.datetime(2030, 1, 1, 7), by_hour=[0] * 7 + [0.1] * 3 + [0] * 14)
    assert clock.when([0.1 * 3, 0.3, 0.30001, 30]) == pytest.approx([3, 3, 24.0001, 99 * 24 + 3])


def test_a_pattern_follows_the_week():
    pattern = Pattern.of(datetime.datetime(2030, 1, 4, 11, 30), [0] * 12 + [2] * 12, [1, 1, 1, 1, 1, 0.5, 0])
    assert pattern.means(np.array([0, 1, 12.5, 36.5, 60.5, 228.5])) == pytest.approx([1, 2, 0.5, 0, 5.5 / 7])


def test_damage_relations_in_their_own_units():
    one, per_km = np.ones(1), 1000 / 304.8
    assert damage.ala_shaking(25.4 * one) == pytest.approx(0.0187 * per_km)
    assert damage.ala_ground_failure(0.254 * one) == pytest.approx(1.06 * 10**0.319 * per_km)
    assert damage.hazus_shaking(10 * one) == pytest.approx(10**-1.75)
    assert damage.japanese(np.array([10.0, 19]), 0.003, 15, 1.5) == pytest.approx([0, 0.024])
    assert damage.failing_circuits(np.array([0, 0.58, 4]), False) == pytest.approx([0, 0.12 + 0.19, 0.8], abs=1e-3)
    assert damage.failing_circuits(0.72 * one, True) == pytest.approx(0.31, abs=1e-3)


def test_bad_arguments():
    with pytest.raises(InputError, match="add up to 1"):
        repair_hours([1], [0], [50], [1], 1)
    with pytest.raises(InputError, match="node numbers"):
        connection_hours([(0, -1)], [1], [0])

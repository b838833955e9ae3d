"""The bundled study against the tables of Ikebuchi, Shiramura and Miyakawa, to the digits printed."""

from decimal import Decimal
from itertools import product

import pytest

from tests.builders import summary_of

SERIES = (2, 3, 5, 6, 17, 18, 19)
TABLE_4 = {
    (1, 4, *SERIES): "7.820e-4",
    (7, 8, 9): "4.463e-4",
    (15, 16): "2.937e-4",
    (13, 14): "1.869e-4",
    (10, 11, 12): "0.801e-4",
}
# Each row: the events, then Birnbaum importance and criticality in Tables 6, 7 and 8.
TABLES_6_TO_8 = {
    (1,): ("9.7938e-1", "8769.5119e-4", "8.2728e-1", "489.2629e-3", "99.7278e-2", "9734.3384e-4"),
    (4,): ("8.4089e-1", "501.9586e-4", "7.3536e-1", "217.4502e-3", "89.8449e-2", "87.6967e-4"),
    SERIES: ("8.3331e-1", "49.7436e-4", "6.6851e-1", "19.7682e-3", "89.7640e-2", "8.7618e-4"),
    (15, 16): ("1.2374e-1", "7.3865e-4", "1.3701e-1", "4.0514e-3", "8.9097e-2", "0.8697e-4"),
    (7,): ("0.2071e-1", "185.4664e-4", "0.4204e-1", "24.8633e-3", "0.9185e-2", "89.6542e-4"),
    (13,): ("0.1917e-1", "171.6708e-4", "0.3036e-1", "17.9539e-3", "0.9014e-2", "87.9884e-4"),
    (10,): ("0.1905e-1", "170.5392e-4", "0.2895e-1", "17.1224e-3", "0.9005e-2", "87.9006e-4"),
    (8, 9): ("0.1762e-1", "1.0520e-4", "0.3397e-1", "1.0046e-3", "0.8267e-2", "0.0807e-4"),
    (14,): ("0.1631e-1", "0.9738e-4", "0.2453e-1", "0.7254e-3", "0.8114e-2", "0.0792e-4"),
    (11, 12): ("0.1621e-1", "0.9674e-4", "0.2340e-1", "0.6918e-3", "0.8106e-2", "0.0791e-4"),
}
# The captions of Tables 6 and 8 are swapped: 6 is the basic pattern, and 8 the minimum.
COLUMNS = [measure + pattern for pattern in ("", "_at_max", "_at_min") for measure in ("birnbaum", "criticality")]


def printed(text):
    """Match what rounds to `text` or, for two cells, what is cut off to it."""
    half = 0.5 * 10.0 ** Decimal(text).as_tuple().exponent
    # The first is (1 - g) / (1 - q) = 0.8324787 / 0.85 = 0.979387.
    cut_off = text in {"9.7938e-1", "87.9884e-4"}
    return pytest.approx(float(text) + half * cut_off, abs=half)


def numbered(table):
    return {frozenset(int(name[1:]) for name in events.split(", ")) for events in table["events"]}


def test_table_3(yodo):
    cuts = [(1,), (4,), *zip(SERIES), *product((7, 8, 9), (10, 11, 12), (13, 14)), *product((7, 8, 9), (15, 16))]
    paths = [(1, 4, *SERIES, *rest) for rest in ((10, 11, 12, 15, 16), (13, 14, 15, 16), (7, 8, 9))]
    assert numbered(yodo.tables["drought_cut_sets"]) == set(map(frozenset, cuts))
    assert numbered(yodo.tables["drought_path_sets"]) == set(map(frozenset, paths))
    assert summary_of(yodo)[["cut_sets", "path_sets"]].tolist() == [33, 3]


@pytest.mark.parametrize("events", TABLE_4)
def test_table_4(yodo, events):
    found = yodo.tables["drought_events"].set_index("event")["structural"]
    assert [found[f"B{number}"] for number in events] == [printed(TABLE_4[events])] * len(events)


@pytest.mark.parametrize("events", TABLES_6_TO_8)
def test_tables_6_to_8(yodo, events):
    found = yodo.tables["drought_events"].set_index("event")[COLUMNS]
    for number in events:
        assert found.loc[f"B{number}"].tolist() == [printed(text) for text in TABLES_6_TO_8[events]]


def test_the_three_patterns(yodo):
    found = summary_of(yodo)[["p_top_at_min", "p_top", "p_top_at_max"]].tolist()
    assert found == [printed("0.1024495"), printed("0.1675213"), printed("0.3381747")]


def test_bounds_are_equations_19_and_20_and_the_weather_group_only_raises_the_lower(yodo):
    everything, weather = yodo.tables["drought_bounds"].query("pattern == 'basic'").itertuples()
    assert everything.p_lower == pytest.approx(0.15)
    assert everything.p_upper == pytest.approx(1 - 0.85**2 * 0.99 * 0.999**9)
    assert everything.p_lower < weather.p_lower < weather.p_top
    assert weather.p_upper == pytest.approx(everything.p_upper)

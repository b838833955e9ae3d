import math

import numpy as np
import pandas as pd
import pytest

from geo_risk.export.classes import classify, shade
from geo_risk.results import Field, Layer


def classes_of(values, kind="probability", **keys):
    return classify(Layer("l", "L", pd.DataFrame({"v": values}), [Field("v", "V", "", kind, **keys)]), "v")


def legend(values, **keys):
    return [(each.label, each.count) for each in classes_of(values, **keys).classes]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0.3, 0.3, 0.1 + 0.2], [("30%", 3)]),
        ([0.0, 0.0], [("0%", 2)]),
        ([math.nan] * 2, [("no data", 2)]),
        (
            [0.05, 0.1, 0.1 + 0.2, 0.37, math.nan],
            [
                ("up to 10%", 2),
                ("10% – 15%", 0),
                ("15% – 20%", 0),
                ("20% – 25%", 0),
                ("25% – 30%", 1),
                ("30% – 35%", 0),
                ("35% – 37%", 1),
                ("no data", 1),
            ],
        ),
    ],
)
def test_legends(values, expected):
    assert legend(values) == expected


def test_twelve_orders_of_magnitude_are_spread_over_the_classes():
    found = legend([0, *np.logspace(-12, 0, 25)])
    assert found[0] == ("0%", 1)
    assert found[-1][0] == "10% – 100%"
    assert max(count for _, count in found) <= 4


def test_any_values_get_a_legend_that_reads_and_holds_them_all():
    random = np.random.default_rng(0)
    for _ in range(300):
        scale, offset = 10.0 ** random.integers(-15, 6), random.choice([0, 0, 1, -1, 1000])
        values = (random.random(random.integers(1, 30)) ** random.choice([1, 12]) + offset) * scale
        found = classes_of(values, random.choice(["number", "share"]))
        assert len({each.label for each in found.classes}) == len(found.classes) <= 8
        for value, each in zip(values, (found.classes[position] for position in found.index), strict=True):
            assert each.above is None or value > each.above
            assert each.up_to is None or value <= each.up_to


def test_fixed_breaks_and_a_bad_low_end():
    high, low = (classes_of([0.1, 0.9], breaks=(0.2, 0.5), bad=bad).colours for bad in ("high", "low"))
    assert high == low[::-1]
    assert high[0] > high[1]


def test_compared_maps_share_their_classes():
    data = pd.DataFrame({"a": [0.01, 0.02], "b": [0.02, 0.6]})
    layer = Layer("l", "L", data, [Field(name, name, "") for name in data], compared=["a", "b"])
    assert classify(layer, "a").colours[1] == classify(layer, "b").colours[0]


def test_rare_categories_share_a_class():
    found = legend([*"aaabcdefghij"], kind="category", names={"a": "Low rain"})
    assert (found[0], found[-1]) == (("Low rain", 3), ("2 more", 2))


def lightness(colour):
    red, green, blue = (np.frombuffer(bytes.fromhex(colour[1:]), np.uint8) / 255) ** 2.2
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


@pytest.mark.parametrize("palette", ["risk", "water"])
def test_darker_is_always_worse(palette):
    assert (np.diff([lightness(shade(level, palette)) for level in np.linspace(0, 1, 12)]) < 0).all()


def test_yearly_chances_have_round_odds():
    labels = [label for label, _ in legend(np.geomspace(1 / 3000, 1 / 30, 40), kind="odds")]
    assert labels[1:3] == ["1 in 2,000 – 1 in 1,000", "1 in 1,000 – 1 in 500"]


@pytest.mark.parametrize("bad", ["high", "low"])
def test_changes_diverge_from_none_and_the_worst_is_darkest(bad):
    found = classes_of([-9.0, -3, 0, 3, 9], "number", bad=bad, is_change=True)
    best, better, same, worse, worst = map(lightness, found.colours[:: 1 if bad == "high" else -1])
    assert worst < best < better < same > worse > worst


def test_the_users_sizes_of_change_hold_both_ways():
    found = classes_of([-0.1, 0, 0.02], is_change=True, breaks=(0.01, 0.05))
    labels = [found.classes[each].label for each in found.index]
    assert labels == ["down over 5 points", "changes by under 1 point", "up 1 – 5 points"]


@pytest.mark.parametrize(("value", "level"), [(0.0, 1), (1.0, 0)])
def test_one_value_everywhere_is_dark_if_it_is_the_worst(value, level):
    assert classes_of([value] * 2, "share", bad="low").colours == [shade(level)] * 2

import pytest

from tests.builders import drought, refusal, squares


@pytest.mark.parametrize(
    ("looks", "words"),
    [
        ({"basemap": "google"}, "is no basemap"),
        ({"basemap": "javascript:{z}/{x}/{y}"}, "is no basemap"),
        ({"classes": {"drought_basin": {}}}, 'Did you mean "drought_basins"'),
        ({"classes": {"drought_basins": {"p_tip": {}}}}, 'Did you mean "p_top"'),
        ({"classes": {"drought_basins": {"p_top": {"breaks": [5, 10]}}}}, "Write fractions"),
        ({"classes": {"drought_basins": {"p_top": {"breaks": [0.2, 0.1]}}}}, "do not rise"),
        ({"classes": {"drought_basins": {"p_top": {"breaks": [0.1], "colours": ["#ffffff"] * 3}}}}, "3 `colours`"),
        ({"classes": {"drought_basins": {"p_top": {"colours": ["red", "blue"]}}}}, "not colours"),
        ({"classes": {"drought_basins": {"p_top_change": {"breaks": [-0.1, 0.1]}}}}, "Give the sizes"),
    ],
)
def test_bad_settings_of_the_map_are_refused(looks, words):
    assert words in refusal(drought(squares(), "A", {"A": 0.5}) | {"map": looks})

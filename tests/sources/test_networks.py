"""EPANET networks and ShakeMap grids."""

import numpy as np
import pytest

from geo_risk import InputError
from geo_risk.sources.columns import Column
from geo_risk.sources.shakemap import read_shakemap
from geo_risk.sources.text import parse_xml
from tests.builders import read

NETWORK = """[TITLE]
A test; with a comment
[junctions]
 J1 10 5 night ;
 "J 2" 10 7
 03 10
[RESERVOIRS]
 R 100
[TANKS]
 T 1 1 1 1 1 1
[PIPES]
 P1 R J1 1000 12 100 0 Open
 P2 J1 "J 2" 500 8 100 0 Closed
 P3 J1 T 500 8 100
[PUMPS]
 Pump J1 03 POWER 5
[VALVES]
 V 03 T 6 PRV 0
[STATUS]
 Pump Closed
 V closed
[DEMANDS]
 "J 2" 1
 "J 2" 2
[PATTERNS]
 night 0 1
[OPTIONS]
 Units {}
 Demand Multiplier 2
[COORDINATES]
 J1 135 35
 "J 2" 135.01 35
 03 135 35.01
 R 134.99 35
 T 135.01 35.01
[VERTICES]
 P3 135.005 35.002
"""


def layer(here, name, text):
    (here / "net.inp").write_text(text)
    return read({"path": "net.inp", "layer": name, "crs": "EPSG:4326"}, shape="any")[0]


@pytest.mark.parametrize(
    ("unit", "metres", "millimetres", "daily"), [("GPM", 0.3048, 25.4, 5.450993), ("lps", 1, 1, 86.4)]
)
def test_a_network_in_si_units(here, unit, metres, millimetres, daily):
    nodes, links = (layer(here, name, NETWORK.format(unit)) for name in ("nodes", "links"))
    assert nodes.own["id"].tolist() == ["J1", "J 2", "03", "R", "T"]
    assert nodes.own["kind"].tolist() == ["junction"] * 3 + ["source", "tank"]
    assert nodes.own["demand_m3_day"].tolist() == pytest.approx(daily * np.array([5, 6, 0, 0, 0]))
    assert links.own["length_m"].tolist() == pytest.approx(metres * np.array([1000, 500, 500, 0, 0]))
    assert links.own["diameter_mm"].iloc[0] == pytest.approx(12 * millimetres)
    assert links.own["normally_open"].tolist() == [False, True, False, False, True]
    assert links.shapes.count_coordinates().tolist() == [2, 2, 3, 2, 2]


def test_controls_the_end_and_an_old_multiplier(here):
    text = NETWORK.format("CMD").replace("[DEMANDS]", "[CONTROLS]\n LINK P2 OPEN AT TIME 2\n[DEMANDS]\n MULTIPLY 3")
    text += "[END]\n[PIPES]\n not a pipe"
    assert layer(here, "links", text).own["normally_open"].tolist() == [False] * 4 + [True]
    assert layer(here, "nodes", text).own["demand_m3_day"].sum() == pytest.approx(3 * 5.5)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (" T 135.01 35.01", "", "lacks the nodes T"),
        ("P1 R J1 1000", "P1 R J1 1,000", 'line 12: the length "1,000"'),
        ("P1 R J1", "P1 R J9", 'line 12: there is no node "J9"'),
        ("P3 J1 T 500 8 100", "P3 J1", "line 14 has no second node"),
        ("[PIPES]", "[CONDUITS]", "not an EPANET network"),
        ("P1 R J1 1000", "P1 R J1 nan", 'line 12: the length "nan"'),
        (" V 03 T", " P1 03 T", 'line 18: "P1" is also the id on line 12'),
        (" V closed", " W closed", 'line 21: there is no link "W"'),
        (" V closed", " V shut", 'line 21: the status "shut"'),
        (" T 1 1 1 1 1 1", "", 'line 14: there is no node "T"'),
    ],
)
def test_a_broken_network_is_refused_by_line(here, old, new, words):
    with pytest.raises(InputError, match=words):
        layer(here, "links", NETWORK.format("LPS").replace(old, new))


@pytest.mark.parametrize(
    ("lines", "closed"),
    [
        ("[RULES]\nRULE 1\nIF TANK T LEVEL > 1\nTHEN PUMP Pump STATUS IS OPEN\nAND PIPE P2 STATUS IS OPEN", ["V"]),
        ("[RULES]\nRULE 1\nIF TANK T LEVEL > 1\nAND PIPE P2 STATUS IS OPEN\nTHEN VALVE V SETTING = 5", ["P2"]),
        ("[RULES]\nRULE 1\nIF TANK T LEVEL > 1\nTHEN PIPE P2 STATUS IS OPEN\nDISABLED", ["P2", "V"]),
        ("[CONTROLS]\nLINK P2 OPEN AT TIME 2 DISABLED\nLINK P2 0 AT TIME 2", ["P2", "V"]),
        ("[STATUS] a note\nP1 P3 Closed\nP2 5\nV 5", ["P1", "P2", "P3"]),
    ],
)
def test_which_links_stay_closed(here, lines, closed):
    links = layer(here, "links", NETWORK.format("LPS") + lines).own
    assert links["id"][links["normally_open"]].tolist() == closed


def test_short_keywords_and_a_tank_with_no_diameter(here):
    text = (
        NETWORK.format("SI")
        .replace("Units", "UNIT")
        .replace("Multiplier", "Mult")
        .replace("[DEMANDS]", "[DEMANDS]\nR 9")
    )
    nodes = layer(here, "nodes", text.replace(" T 1 1 1 1 1 1", " T 1 1 1 1 0 1")).own
    assert nodes["demand_m3_day"].tolist() == pytest.approx(86.4 * np.array([5, 6, 0, 0, 0]))
    assert nodes["kind"].iloc[-1] == "source"


def test_an_undefined_pattern_is_refused_and_an_unknown_section_reported(here):
    with pytest.raises(InputError, match='line 4: there is no pattern "day"'):
        layer(here, "nodes", NETWORK.format("LPS").replace("5 night", "5 day"))
    (here / "net.inp").write_text(NETWORK.format("LPS").replace("[STATUS]", "[STATE]"))
    assert "no section [STATE]" in read({"path": "net.inp", "layer": "links"})[1][0]


def test_the_ids_1_and_1_point_0_are_two_nodes(here):
    (here / "net.inp").write_text(NETWORK.format("LPS").replace("J1", "1.0").replace('"J 2"', "1"))
    nodes = read({"path": "net.inp", "layer": "nodes"}, Column("id", "key"))[0].values
    links = read({"path": "net.inp", "layer": "links"}, Column("to_node", "id"))[0].values
    assert nodes["id"].tolist()[:2] == links["to_node"].tolist()[:2] == ["1.0", "1"]


GRID = """<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap">
<grid_specification nlon="3" nlat="2"/>
<grid_field index="1" name="LON"/><grid_field index="2" name="LAT"/>
<grid_field index="4" name="PGV" units="cm/s"/><grid_field index="3" name="PGA" units="%g"/>
<grid_data>179 11 10 1  180 11 20 2  -179 11 30 3  179 10 40 4  180 10 50 5  -179 10 60 6</grid_data></shakemap_grid>"""


def test_a_shakemap_across_the_date_line():
    grid, places = read_shakemap(parse_xml(GRID.encode())), np.array([(179.2, 10.9), (-179.3, 10.2), (170, 10.5)])
    assert grid.at("pgv_cm_s", places) == pytest.approx([1, 6, np.nan], nan_ok=True)
    assert grid.at("pga_g", places[:2]) == pytest.approx([0.1, 0.6])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (" 60 6", "", "do not fill"),
        ("cm/s", "ln(cm/s)", "uncertainty"),
        ("LON", "X", "not a ShakeMap"),
        ('index="4"', 'index="3"', "not numbered"),
        ("180 10", "170 10", "not in rows"),
        (" 60 6", " 60 -999", "holds -999"),
    ],
)
def test_a_broken_shakemap_is_refused(old, new, words):
    with pytest.raises(InputError, match=words):
        read_shakemap(parse_xml(GRID.replace(old, new).encode()))

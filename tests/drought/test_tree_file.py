import json
import subprocess
from pathlib import Path
from random import Random
from xml.etree import ElementTree

import pytest

from geo_risk.drought.faulttree import minimise
from tests.builders import command, open_psa, refs
from tests.drought.brute_force import RandomTree

pytestmark = pytest.mark.usefixtures("here")
A_AND_B_OR_C = open_psa(
    {"T": f'<and>{refs("A")}<gate name="G"/></and>', "G": f"<or>{refs('BC')}</or>"}, dict.fromkeys("ABC", 0.1)
)


def analysed(xml, *options):
    Path("model.xml").write_text(xml, "utf-8")
    done = command("tree", "model.xml", "--json", *options)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout, parse_constant=pytest.fail)


def test_json_stays_valid_with_an_infinite_worth():
    found = analysed(A_AND_B_OR_C)
    assert (found["p_top"], found["cut_sets"], found["path_sets"]) == (pytest.approx(0.019), 2, 2)
    assert (found["p_lower"], found["p_upper"]) == pytest.approx((0.01, 0.1))
    assert found["events"][0]["risk_reduction_worth"] == "Infinity"


def test_undefined_values_are_null_with_the_reason():
    found = analysed(open_psa({"T": f"<and>{refs('A')}<not>{refs('B')}</not></and>"}, {"A": 0, "B": 0.5}))
    assert [found[key] for key in ("p_lower", "p_upper", "path_sets")] == [None] * 3
    assert "NOT" in found["note"]
    assert found["events"][0]["criticality"] is None


def test_top_picks_a_branch():
    found = analysed(A_AND_B_OR_C, "--top", "G")
    assert found["p_top"] == pytest.approx(0.19)
    assert [row["event"] for row in found["events"]] == ["B", "C"]


def test_plain_text_gives_the_main_figures():
    Path("model.xml").write_text(A_AND_B_OR_C)
    text = command("tree", "model.xml").stdout
    assert "0.019" in text
    assert "A, B" in text


@pytest.mark.parametrize(("state", "p_top"), [("true", 0.25), ("false", 0)])
def test_house_events_and_parameters(state, p_top):
    more = (
        f'<define-house-event name="H"><constant value="{state}"/></define-house-event>'
        '<define-parameter name="rate"><float value="0.25"/></define-parameter>'
        '<define-basic-event name="A"><label>Pump</label><parameter name="rate"/></define-basic-event>'
    )
    found = analysed(open_psa({"T": f'<and>{refs("A")}<house-event name="H"/></and>'}, {}, more))
    assert (found["p_top"], found["events"][0]["label"]) == (p_top, "Pump")


def test_sets_too_many_to_find_leave_the_probability(monkeypatch):
    monkeypatch.setattr(minimise, "MAX_STEPS", 3)
    found = analysed(open_psa({"T": f'<atleast min="4">{refs("ABCDEFGH")}</atleast>'}, dict.fromkeys("ABCDEFGH", 0.5)))
    assert (found["p_top"], found["cut_sets"]) == (163 / 256, None)
    assert "not counted" in found["note"]


@pytest.mark.parametrize(
    ("xml", "message"),
    [
        ('<!DOCTYPE x [<!ENTITY a "b">]><opsa-mef>&a;</opsa-mef>', "entities"),
        ("<opsa-mef>", "not well-formed"),
        ("<kml/>", "not <opsa-mef>"),
        ("<opsa-mef/>", "empty"),
        (open_psa({"T": f"<nand>{refs('AB')}</nand>"}, {"A": 0.1, "B": 0.1}), "<nand> is not supported"),
        (
            open_psa({"T": refs("A")}, {}, '<define-basic-event name="A"><exponential/></define-basic-event>'),
            "<exponential>",
        ),
        (open_psa({"T": refs("A")}, {"A": 0.1}, '<define-CCF-group name="C"/>'), "<define-CCF-group>"),
        (open_psa({"T": refs("A")}, {"A": 50}), "percentage"),
        (open_psa({"T": refs("A")}, {}, '<define-basic-event name="A"/>'), "no probability"),
        (open_psa({"T": refs("Z")}, {"A": 0.1}), '"Z"'),
        (open_psa({"T": refs("G"), "G": refs("T")}, {}), "cycle"),
    ],
)
def test_refusals_name_the_file_and_the_cause(xml, message):
    Path("model.xml").write_text(xml)
    done = command("tree", "model.xml")
    assert done.exit_code == 2
    assert "model.xml" in done.stderr
    assert message in done.stderr


@pytest.mark.usefixtures("scram")
def test_random_trees_agree_with_scram():
    tags = {"&": "and", "|": "or"}
    for seed in range(25):
        random = Random(seed)
        slow = RandomTree(random, coherent=True, most_events=12)
        gates = {}
        for name, (operator, inputs) in slow.gates.items():
            # SCRAM takes no vote that is really an AND or an OR.
            tag = tags.get(operator) or {1: "or", len(inputs): "and"}.get(operator, "atleast")
            least = f' min="{operator}"' if tag == "atleast" else ""
            gates[name] = f"<{tag}{least}>{refs(inputs)}</{tag}>"
        found = analysed(open_psa(gates, {name: random.random() for name in slow.events}), "--top", slow.top)
        scram = ["scram", "--bdd", "--probability", "true", "--importance", "true", "model.xml"]
        report = ElementTree.fromstring(subprocess.run(scram, capture_output=True, check=True).stdout)
        theirs = report.find(f".//sum-of-products[@name='{slow.top}']")
        assert found["p_top"] == pytest.approx(float(theirs.get("probability")), rel=1e-5)
        assert found["cut_sets"] == int(theirs.get("products"))
        ours = {row["event"]: row for row in found["events"]}
        for event in report.find(f".//importance[@name='{slow.top}']"):
            for column, name in (("birnbaum", "MIF"), ("criticality", "CIF"), ("risk_achievement_worth", "RAW")):
                assert ours[event.get("name")][column] == pytest.approx(float(event.get(name)), rel=1e-5)


def test_a_negated_house_event_leaves_the_tree_coherent():
    gates = {"T": f"<and>{refs('A')}<not>{refs('H')}</not></and>"}
    found = analysed(open_psa(gates, {"A": 0.25}, '<define-house-event name="H"/>'))
    assert (found["p_top"], found["p_upper"], found["path_sets"]) == (0.25, pytest.approx(0.25), 1)


def test_a_tree_of_one_constant():
    assert analysed(open_psa({"T": '<constant value="true"/>'}, {}))["p_top"] == 1

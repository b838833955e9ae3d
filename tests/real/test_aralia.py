"""The industrial fault trees of the Aralia set. The two slowest are left to the benchmark."""

import csv
import json

import pytest

from tests.builders import command

SLOW = {"das9701", "nus9601"}


@pytest.mark.parametrize("half", [0, 1])
def test_probability_cut_sets_and_importances(shared, half):
    folder = shared / "data" / "aralia"
    with (folder / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["name"] not in SLOW]
    assert len(rows) == 33
    for row in rows[half::2]:
        found = json.loads(command("tree", folder / f"{row['name']}.xml", "--json").stdout)
        # The expected values have six digits.
        assert found["p_top"] == pytest.approx(float(row["top_probability"]), rel=5e-6, abs=0), row["name"]
        assert found["cut_sets"] == float(row["minimal_cut_sets"]), row["name"]
        assert len(found["events"]) == int(row["basic_events"]), row["name"]
        for event in found["events"]:
            # g is linear in each probability, which ties the importances to each other.
            q, gain, loss = event["probability"], event["risk_achievement_worth"], float(event["risk_reduction_worth"])
            assert q * gain + (1 - q) / loss == pytest.approx(1)
            assert event["criticality"] == pytest.approx(1 - 1 / loss, abs=1e-12)


def test_a_tree_past_the_limit_is_refused(shared):
    done = command("tree", shared / "data/aralia/nus9601.xml", "--max-nodes", 100_000)
    assert done.exit_code == 2
    assert "limit of 100,000 nodes" in done.stderr

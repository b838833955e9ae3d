"""Restoration curves, and the comparison of strategies."""

from dataclasses import replace

import numpy as np

from geo_risk.lifeline.fields import OTHER, field_of
from geo_risk.lifeline.outcome import Outcome
from geo_risk.lifeline.planning import STRATEGIES
from geo_risk.results import BarChart, Chart, Field, LineChart


def charts(outcome: Outcome) -> list[Chart]:
    return [draw(outcome, name) for draw in (_curves, _strategies) for name in outcome.inputs.systems]


def _last_change(outcome: Outcome, name: str) -> int:
    """Return the row of the timeline from which all is as good as back."""
    timeline = outcome.of("timeline", name)
    waiting = np.flatnonzero((timeline["share_served"] < 0.9995) | (timeline["share_restored"] < 0.9995))
    return min(int(waiting.max(initial=0)) + 1, len(timeline) - 1)


def _curves(outcome: Outcome, name: str) -> Chart:
    end = _last_change(outcome, name)
    timeline = outcome.of("timeline", name)[: end + 1 + end // 20]
    unit, hours = ("Days", 24) if timeline["time_h"].iloc[-1] > 72 else ("Hours", 1)
    times, depends = timeline["time_h"].to_numpy() / hours, outcome.inputs.depends(name)
    columns = {f"With the need for {OTHER[name]}" if depends else "Supply": "share_served"}
    columns |= {f"If it did not need {OTHER[name]}": "share_served_alone"} if depends else {}
    if (timeline["share_restored"] - timeline["share_served_alone"]).max() > 0.002:
        columns["Repaired and connected"] = "share_restored"
    caption = f"How much of their normal {name} people have, on average."
    caption += f" The gap between the first two lines is what waiting for {OTHER[name]} costs." * depends
    band = None
    if "share_served_p10" in timeline:
        band = (
            "8 in 10 simulated earthquakes",
            np.column_stack([times, timeline[["share_served_p10", "share_served_p90"]]]),
        )
    return LineChart(
        f"lifeline_{name}_curve",
        f"How {name} comes back",
        caption,
        Field("time", f"{unit} since the earthquake", ""),
        field_of("timeline", "share_served"),
        {label: np.column_stack([times, timeline[column]]) for label, column in columns.items()},
        marks={"deadline": 24 * days / hours}
        if (days := outcome.inputs.settings.deadline_days) and 24 * days / hours <= times[-1]
        else {},
        band=band,
        dots=False,
    )


def _strategies(outcome: Outcome, name: str) -> Chart:
    table = outcome.of("strategies", name)
    fields = [
        field_of("strategies", each) for each in ("mean_outage_h", "most_restored_h", "crew_needed") if each in table
    ]
    return BarChart(
        f"lifeline_{name}_strategies",
        f"Orders of {name} repairs compared",
        "Shorter is better. These count the time until a mesh is repaired and connected, "
        "which is what the crews decide. "
        "Each strategy's shares and priorities are in tables/lifeline_plans.csv.",
        [STRATEGIES[each] for each in table["strategy"]],
        [(replace(field, unit=""), table[field.name].tolist()) for field in fields],
    )

"""The profile along the canal, and the paper's figures."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geo_risk.arrays import Indices
from geo_risk.canal.fields import PLAN_NAMES, TABLES
from geo_risk.canal.outcome import LEAST, Outcome
from geo_risk.results import Chart, Field, LineChart, ProfileChart
from geo_risk.results.fields import in_currency

_SEGMENTS = {each.name: each for each in TABLES["canal_segments"][1]}
_AXES = {
    "widen": ("What widening buys", Field("size", "Widening", "", unit="m"), 100.0),
    "ease": ("What easing the bends buys", Field("size", "Radius of the bend", "", unit="m"), 0.0),
    "deepen": ("What deepening buys", Field("size", "Deepening", "", unit="m"), 5.0),
}


def charts(outcome: Outcome) -> list[Chart]:
    return [
        _profile(outcome),
        *(chart for measure in _AXES for chart in _sensitivity(outcome, measure)),
        *_costs(outcome),
    ]


def _profile(outcome: Outcome) -> Chart:
    chances = outcome.frames["segments"]["p_per_km"].to_numpy()
    return ProfileChart(
        "canal_profile",
        "Where along the canal ships run aground",
        "The chance that an average ship grounds in a km, segment by segment.",
        _SEGMENTS["p_per_km"],
        outcome.inputs.line.cuts / 1000,
        {_SEGMENTS["p_per_km"].label: chances},
        float(np.nanmax(chances)),
        outcome.inputs.settings.allowable,
    )


def _telling(chances: np.ndarray, gains: np.ndarray) -> Indices:
    """Return the worst segment, and two that gain most, whose lines would not lie on top of each other."""
    chosen: list[int] = []
    for each in (chances.argmax(), *np.argsort(-gains, kind="stable")):
        if len(chosen) < 3 and chances[each] > 0 and (np.abs(np.log(chances[chosen] / chances[each])) > 0.08).all():
            chosen.append(int(each))
    return np.array(chosen, dtype=np.intp)


def _sensitivity(outcome: Outcome, measure: str) -> Iterator[Chart]:
    """Figs. 10 to 12."""
    works, segments = outcome.works, outcome.frames["segments"].loc[outcome.numbers]
    title, axis, usual = _AXES[measure]
    now = works.canal.chance_per_km
    gains = now - works.after(measure, np.full(len(now), usual or works.straight_radius)).chance_per_km
    chosen = _telling(now * (np.isfinite(works.tightest) | (measure != "ease")), gains)
    if not len(chosen):
        return
    own = replace(works, canal=works.canal.only(np.sort(chosen)))
    none, most = own.span(measure)
    needed = np.nan_to_num(segments[LEAST[measure]].to_numpy(dtype=float)[chosen]).max()
    sizes = np.linspace(none, np.minimum(most, max(usual, 1.3 * needed)) if usual else 0.999 * most, 80)
    chances = np.array([own.after(measure, each).chance_per_km for each in sizes])
    lines = {
        segments["name"].iloc[each]: np.column_stack([sizes[:, column], chances[:, column]])
        for each, column in zip(chosen, np.argsort(np.argsort(chosen)), strict=True)
    }
    caption = (
        f"The worst {'bend' if measure == 'ease' else 'segment'}, and others that gain most. "
        "A flat line means that the works do nothing."
    )
    yield LineChart(
        f"canal_{measure}",
        title,
        caption,
        axis,
        _SEGMENTS["p_per_km"],
        lines,
        {},
        dots=False,
        goal=outcome.inputs.settings.allowable,
        goal_word="Allowable",
        logarithmic=True,
    )


def _costs(outcome: Outcome) -> Iterator[Chart]:
    """Fig. 5."""
    settings, frontier = outcome.inputs.settings, outcome.frontier
    if frontier is None or len(frontier) < 2:
        return
    name, removed = ("risk", "risk_removed") if settings.outcomes else ("groundings_per_year", "groundings_removed")
    now, plans = outcome.frames["segments"][name].sum(), outcome.frames["plans"]
    # The last works cost the most and remove next to nothing.
    end = max(
        1.25 * plans["cost"].max() if len(plans) else 0,
        np.interp(0.8 * frontier[-1, 1], frontier[:, 1], frontier[:, 0]),
    )
    costs = np.append(frontier[frontier[:, 0] < end, 0], min(end, frontier[-1, 0]))
    yield LineChart(
        "canal_cost_and_risk",
        "What safety costs",
        "The line is the least that can be left for each cost, with one kind of works on a segment. "
        "A plan above it spends its money on something else than the largest fall.",
        in_currency(next(each for each in TABLES["canal_plans"][1] if each.name == "cost"), settings.currency),
        replace(field := in_currency(_SEGMENTS[name], settings.currency), label=f"{field.label} left"),
        {"Best buys first": np.column_stack([costs, now - np.interp(costs, *frontier.T)])},
        {},
        dots=False,
        spots={PLAN_NAMES[row["plan"]]: (row["cost"], now - row[removed]) for _, row in plans.iterrows()},
    )

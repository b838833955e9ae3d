"""The indices through time (Figs. 9 and 10), and cost against reliability."""

import calendar
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from geo_risk.results import Chart, Field, LineChart, SeriesChart
from geo_risk.supply.fields import field_of
from geo_risk.supply.indices import INDICES
from geo_risk.supply.outcome import Outcome

_MOST_LINES = 5
_FIGURES = (
    ("intake", "", "supply_intakes_in_time", "Supply to the intakes"),
    ("reach", "", "supply_reaches_in_time", "Flow in the reaches"),
    ("reach", "quality_", "supply_quality_in_time", "Quality in the reaches"),
)


def charts(outcome: Outcome) -> list[Chart]:
    return [*_in_time(outcome), *_cost(outcome)]


def _in_time(outcome: Outcome) -> Iterator[Chart]:
    timeline, settings = outcome.frames["timeline"], outcome.inputs.settings
    start = f"from {calendar.month_name[settings.timeline_month]}"
    reservoirs = outcome.inputs.river.reservoirs
    full = all(each.initial == each.capacity for each in reservoirs)
    origin = f" The reservoirs start {'full' if full else 'from their initial storage'}." * bool(reservoirs)
    for kind, prefix, name, title in _FIGURES if len(timeline) else ():
        own = timeline[timeline["kind"] == kind]
        means = own.groupby("name", sort=False)[f"{prefix}reliability"].mean().dropna() if len(own) else pd.Series()
        if len(means):
            shown = [each for each in means.index if each in means.nsmallest(_MOST_LINES).index]
            fields = [field_of("timeline", prefix + each) for each in INDICES]
            caption = (
                f"Each step's chances, {start}.{origin} Resiliency is left out where failure is too rare to matter."
            )
            caption += f" These are the {len(shown)} least reliable of {len(means):,}." * (len(means) > len(shown))
            own = own.assign(**{fields[1].name: own[fields[1].name].where(own[fields[0].name] < 0.9999)})
            yield _series(name, f"{title}, {start}", caption, own, shown, fields)
    own = timeline[timeline["kind"] == "reservoir"]
    if len(own):
        names, field = own["name"].unique()[:_MOST_LINES].tolist(), field_of("timeline", "mean_storage")
        yield _series(
            "supply_storage_in_time",
            f"Water in the reservoirs, {start}",
            f"The mean over all that may happen.{origin}",
            own,
            names,
            [field],
        )


def _series(name: str, title: str, caption: str, rows: pd.DataFrame, shown: list[str], fields: list[Field]) -> Chart:
    first = rows[rows["name"] == shown[0]]
    starts = first[first["month"].diff() != 0]
    starts = starts[:: -(-len(starts) // 12)]
    later = [
        f", year {int(day // 365 + 1)}" if len(first) and first["day"].max() > 366 else "" for day in starts["day"] + 15
    ]
    ticks = {
        day: calendar.month_abbr[month] + year.replace(", ", "\n")
        for day, month, year in zip(starts["day"], starts["month"], later, strict=True)
    }
    panels = [
        (field, {each: rows.loc[rows["name"] == each, field.name].to_numpy() for each in shown}) for field in fields
    ]
    return SeriesChart(name, title, caption, first["day"].to_numpy(), ticks, panels)


def _cost(outcome: Outcome) -> Iterator[Chart]:
    settings, plans = outcome.inputs.settings, outcome.frames.get("plans")
    if plans is None or not settings.plan:
        return
    goals = settings.plan.goals
    name = (
        "reliability"
        if "reliability" in plans and any(not each.startswith("quality") for each in goals)
        else "quality_reliability"
    )
    points = plans[["cost", name]].to_numpy()
    best = points[points[:, 1] > np.append(-1, np.maximum.accumulate(points[:-1, 1])) + 1e-9]
    cheapest = points[plans["meets"] == "yes"][:1]
    yield LineChart(
        "supply_plans",
        "What reliability costs",
        (
            "Each dot is a combination of options, judged at its worst place. "
            "The line joins those that no cheaper plan beats."
        )
        + " A plan above the goal may still miss another." * (len(goals) > 1),
        replace(field_of("plans", "cost"), unit=settings.currency),
        field_of("plans", name),
        {"Best for the money": best},
        marks={"cheapest that meets the goal": cheapest[0, 0]} if len(cheapest) else {},
        cloud=("Other plans", points),
        goal=goals.get(name),
    )

"""The cheapest combination of options that meets the required indices (eqs. 66 and 67)."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from geo_risk.errors import InputError, located
from geo_risk.job import Job
from geo_risk.supply.indices import INDICES, Answers, Question
from geo_risk.supply.inputs import Inputs, Layout
from geo_risk.supply.method import Method
from geo_risk.supply.river import QUALITIES, Place
from geo_risk.supply.settings import Option, Plan

COLUMNS = [*INDICES, *(f"quality_{name}" for name in INDICES)]


def cheapest_first(options: Mapping[str, Option]) -> Iterator[tuple[float, tuple[str, ...]]]:
    """Yield every combination. Two options that set the same key of one facility are alternatives."""
    keys = sorted(options, key=lambda key: options[key].cost)
    waiting: list[tuple[float, int, tuple[int, ...]]] = [(0.0, 0, ())]
    while waiting:
        cost, count, chosen = heapq.heappop(waiting)
        yield cost, tuple(key for key in options if keys.index(key) in chosen)
        changed = set[tuple[str, str, str]]().union(*(options[keys[each]].changes for each in chosen))
        for more in range(chosen[-1] + 1 if chosen else 0, len(keys)):
            if changed.isdisjoint(options[keys[more]].changes):
                heapq.heappush(waiting, (cost + options[keys[more]].cost, count + 1, (*chosen, more)))


def compare(inputs: Inputs, plan: Plan, method: Method, now: Answers, job: Job) -> pd.DataFrame:
    options = inputs.settings.options
    plans = list(islice(cheapest_first(options), plan.max_plans + 1))
    places = _places(inputs, plan, now)
    work = partial(_worst_with, inputs.layout, method, places, inputs.settings.exponent)
    chosen = [{key: options[key] for key in keys} for _, keys in plans[1 : plan.max_plans]]
    heavy = method.name != "replay" and method.size.states * len(chosen) > 500_000
    rows = [_worst(now, places), *job.map(f"Comparing {len(chosen) + 1:,} plans", work, chosen, batch=1, heavy=heavy)]
    table = pd.DataFrame(rows).dropna(axis="columns", how="all")
    costs, keys = zip(*plans[: plan.max_plans], strict=True)
    meets = np.ones(len(table), dtype=bool)
    for name, goal in plan.goals.items():
        if name.replace("resiliency", "reliability") not in table:
            raise InputError(
                f"plan: it requires {name}, which none of its places has. Remove it, or give them a limit."
            )
        # Where nothing ever fails there is no resiliency, and no need of any.
        values = table[name].fillna(1.0) if name in table else pd.Series(1.0, table.index)
        meets &= values <= goal + 1e-12 if name.endswith("vulnerability") else values >= goal - 1e-12
    if len(plans) > plan.max_plans and not meets.any():
        job.warn(
            f"Only the {plan.max_plans:,} cheapest plans were tried, and none will do. "
            "Raise `max_plans` to try dearer ones."
        )
    labels = ["; ".join(options[key].label or key for key in each) or "As it is" for each in keys]
    return table.assign(
        options=[", ".join(each) for each in keys], label=labels, cost=costs, meets=np.where(meets, "yes", "no")
    )


def _places(inputs: Inputs, plan: Plan, now: Answers) -> list[Place]:
    ids = inputs.reaches.values["id"].tolist()
    judged = [place for place, values in now.long_run.items() if place[0] != "release" and not np.isnan(values[0])]
    return [
        each
        for each in judged
        if not plan.places or (ids[each[1]] if each[0] in {"flow", "quality"} else inputs.name_of(each)) in plan.places
    ]


def _worst_with(
    layout: Layout, method: Method, places: Sequence[Place], exponent: float, options: Mapping[str, Option]
) -> dict[str, float]:
    with located(f"the options {', '.join(options)} together"):
        return _worst(method.solve(layout.river(options.values()), Question(exponent)), places)


def _worst(answers: Answers, places: Sequence[Place]) -> dict[str, float]:
    """Return each index at the place where it is worst."""
    found = {}
    for column, name in enumerate(COLUMNS):
        index, sign = column % 3, -1 if name.endswith("vulnerability") else 1
        own = [
            each
            for each in places
            if (each[0] in QUALITIES) == (column > 2) and not np.isnan(answers.long_run[each][index])
        ]
        worst = min(own, key=lambda each: sign * answers.long_run[each][index], default=None)
        found[name] = answers.long_run[worst][index] if worst else np.nan
        found[f"{name}_se"] = answers.errors[worst][index] if worst and answers.errors else np.nan
    return found

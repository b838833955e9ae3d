"""The cheapest combination of options that meets the required indices (eqs. 66 and 67)."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from geo_risk.errors import InputError, listing, located
from geo_risk.job import Job
from geo_risk.supply.checks import solve_checked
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
    work = partial(_worst_with, inputs.layout, method, _places(inputs, plan, now), inputs.settings.exponent)
    chosen = [{key: options[key] for key in keys} for _, keys in plans[: plan.max_plans]]
    heavy = method.name != "replay" and method.size.states * len(chosen) > 500_000
    rows = job.map(f"Comparing {len(chosen):,} plans", work, chosen, batch=1, heavy=heavy)
    table, replayed = (pd.DataFrame(each).dropna(axis="columns", how="all") for each in zip(*rows, strict=True))
    table["meets"] = _meets(table, plan)
    if method.name != "replay":
        table["meets_replay"] = _meets(replayed, plan)
        table = table.join(replayed.filter(["reliability", "quality_reliability"]).add_suffix("_replay"))
    if len(plans) > plan.max_plans and (table["meets"] == "no").all():
        job.warn(
            f"Only the {plan.max_plans:,} cheapest plans were tried, and none will do. "
            "Raise `max_plans` to try dearer ones."
        )
    costs, keys = zip(*plans[: plan.max_plans], strict=True)
    labels = ["; ".join(options[key].label or key for key in each) or "As it is" for each in keys]
    return table.assign(options=[", ".join(each) for each in keys], label=labels, cost=costs)


def _meets(table: pd.DataFrame, plan: Plan) -> np.ndarray:
    meets = np.ones(len(table), dtype=bool)
    for name, goal in plan.goals.items():
        if name.replace("resiliency", "reliability") not in table:
            raise InputError(
                f"plan: it requires {name}, which none of its places has. Remove it, or give them a limit."
            )
        # Where nothing ever fails there is no resiliency, and no need of any.
        values = table[name].fillna(1.0) if name in table else pd.Series(1.0, table.index)
        meets &= values <= goal + 1e-12 if name.endswith("vulnerability") else values >= goal - 1e-12
    return np.where(meets, "yes", "no")


def _places(inputs: Inputs, plan: Plan, now: Answers) -> list[Place]:
    """A plan must not pass at a place because nothing was judged there."""
    judged = [place for place, values in now.long_run.items() if place[0] != "release" and not np.isnan(values[0])]
    intakes = {each.entry.name: number for number, each in enumerate(inputs.layout.intakes)}
    chosen = list[Place]()
    for name in plan.places:
        kinds = ("delivery", "intake_quality") if name in intakes else ("flow", "quality")
        own = [(kind, intakes[name] if name in intakes else inputs.layout.reach_of[name]) for kind in kinds]
        if not set(own) & {*judged, *inputs.river.standards}:
            raise InputError(f'plan.places: nothing is required at "{name}". Give it a requirement, or remove it.')
        chosen += own
    unknown = [each for each in inputs.river.standards if each not in now.long_run and (each in chosen or not chosen)]
    if unknown and any(name.startswith("quality") for name in plan.goals):
        raise InputError(
            "plan: it has a goal for quality, "
            f"which is not known at {listing([inputs.name_of(each) for each in unknown], 4)}. "
            "Give a `concentration` for every inflow, runoff and reservoir above."
        )
    return [each for each in judged if each in chosen or not chosen]


def _worst_with(
    layout: Layout, method: Method, places: Sequence[Place], exponent: float, options: Mapping[str, Option]
) -> tuple[dict[str, float], dict[str, float]]:
    """Return the worst indices by the study's method, and by the record: a larger dam leans more on long droughts."""
    with located(f"the options {', '.join(options)} together"):
        river, question = layout.river(options.values()), Question(exponent)
        replayed = replace(method, name="replay").solve(river, question)
        return _worst(solve_checked(method, river, question).answers, places), _worst(replayed, places)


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

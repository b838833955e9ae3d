"""The cheapest combination of options that meets the required indices (eqs. 66 and 67)."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from geo_risk.errors import InputError, counted, listing, located
from geo_risk.job import Job
from geo_risk.supply.checks import COARSE_REMEDY, solve_checked
from geo_risk.supply.indices import INDICES, Answers, Question
from geo_risk.supply.inputs import Inputs
from geo_risk.supply.layout import Layout
from geo_risk.supply.method import Method
from geo_risk.supply.river import QUALITIES, Place
from geo_risk.supply.settings import Option, Plan

_COLUMNS = [*INDICES, *(f"quality_{name}" for name in INDICES)]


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


class _Tried(NamedTuple):
    """A plan's worst indices by the study's method, and by the record: a larger dam leans more on long droughts."""

    worst: dict[str, float]
    replayed: dict[str, float]
    too_coarse: bool = False


def compare(inputs: Inputs, plan: Plan, method: Method, now: Answers, recorded: Answers, job: Job) -> pd.DataFrame:
    """`now` and `recorded` are the answers for the river as it is, which is the first plan."""
    options, places = inputs.settings.options, _places(inputs, plan, now)
    plans = list(islice(cheapest_first(options), plan.max_plans + 1))
    work = partial(_tried, inputs.layout, method, places, inputs.settings.exponent)
    chosen = [{key: options[key] for key in keys} for _, keys in plans[1 : plan.max_plans]]
    heavy = method.name != "replay" and method.size.states * len(chosen) > 500_000
    tried = job.map(f"Comparing {counted(len(chosen), 'plan')}", work, chosen, batch=1, heavy=heavy)
    _note_coarse_levels(
        [" + ".join(keys) for keys, each in zip(chosen, tried, strict=True) if each.too_coarse], method, job
    )
    tried.insert(0, _Tried(_worst(now, places), _worst(recorded, places)))
    table = pd.DataFrame([each.worst for each in tried]).dropna(axis="columns", how="all")
    replayed = pd.DataFrame([each.replayed for each in tried]).dropna(axis="columns", how="all")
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


def _note_coarse_levels(plans: Sequence[str], method: Method, job: Job) -> None:
    if plans:
        job.warn(
            f"The levels of storage are too coarse for {counted(len(plans), 'plan')} ({listing(plans, 4)}). "
            + (COARSE_REMEDY if method.sizer.is_set else f"So {method.years:,} years were simulated instead.")
        )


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


def _tried(
    layout: Layout, method: Method, places: Sequence[Place], exponent: float, options: Mapping[str, Option]
) -> _Tried:
    with located(f"the options {', '.join(options)} together"):
        river, question = layout.river(options.values()), Question(exponent)
        recorded = replace(method, name="replay").solve(river, question)
        if not recorded.long_run.keys() >= set(places):
            raise InputError(
                "they bring water of unknown quality to a place with a standard. Give the intake an `effluent`."
            )
        replayed = _worst(recorded, places)
        if method.name == "replay":
            return _Tried(replayed, replayed)
        checked = solve_checked(method, river, question)
        return _Tried(_worst(checked.answers, places), replayed, checked.miss is not None)


def _worst(answers: Answers, places: Sequence[Place]) -> dict[str, float]:
    """Return each index at the place where it is worst."""
    found = {}
    for column, name in enumerate(_COLUMNS):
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

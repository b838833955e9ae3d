"""Runs the model on a study's inputs, and gathers the numbers into the analysis's tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geo_risk.errors import InputError, TooLargeError, counted
from geo_risk.job import Job
from geo_risk.supply import planning
from geo_risk.supply.causes import main_causes
from geo_risk.supply.checks import COARSE_REMEDY, Checked, solve_checked
from geo_risk.supply.fitting import Counted, Lognormal, fitted_chain, levels_of
from geo_risk.supply.indices import INDICES, Answers, Question
from geo_risk.supply.inputs import Inputs
from geo_risk.supply.method import Method
from geo_risk.supply.river import Place
from geo_risk.supply.sizing import Sizer

WIDE_GAP = 0.03
_STEPS_TO_COUNT = 200
_MOST_LEVELS, _MOST_SIMULATED = 1000, 40_000_000
_MOST_IN_TIMELINE = 50
_KINDS = {"reach": ("flow", "quality"), "intake": ("delivery", "intake_quality"), "reservoir": ("release", "")}


@dataclass(frozen=True)
class Outcome:
    """`chain` is the method that is set against the replay. `gap` is their largest difference, and where it is."""

    inputs: Inputs
    method: Method
    chain: Method
    counted: bool
    gap: tuple[float, Place | None]
    gap_values: tuple[float, float]
    level_errors: dict[str, tuple[float, float]]
    frames: dict[str, pd.DataFrame]


def can_be_counted(inputs: Inputs) -> bool:
    settings = inputs.settings
    return (
        settings.fit == "count" if settings.fit else bool(np.bincount(inputs.record.seasons).min() >= _STEPS_TO_COUNT)
    )


def chain_method(inputs: Inputs, seed: int) -> Method:
    """Return the matrix method or, if the study asks for it or has too many states, simulation."""
    settings, record = inputs.settings, inputs.record
    flows = Counted(record) if can_be_counted(inputs) else Lognormal(record)
    most = [len(each) for each in levels_of(flows, settings.flow_levels or 60, settings.flow_level)]
    if max(most) > _MOST_LEVELS:
        raise TooLargeError(
            f"flow_level: it makes {max(most):,} levels, and {_MOST_LEVELS:,} is the most. Widen it, or leave it out."
        )
    fixed, steps = bool(settings.flow_level or settings.flow_levels), settings.timeline_years * len(record.year.months)
    sizer = Sizer(
        inputs.river,
        record.year.seconds,
        settings.flow_level,
        most,
        fixed,
        settings.storage_levels,
        settings.max_states,
        steps,
    )
    size = sizer.chosen({inputs.gauges.index(each) for each in settings.persistent} - {0})
    levels = levels_of(flows, settings.flow_levels or size.flow_levels, settings.flow_level)
    # A gauge's memory is a table of its own levels twice over, for each of the leading gauge's.
    size = replace(
        size,
        persistent=frozenset(
            each
            for each in size.persistent
            if len(levels[0]) * len(levels[each]) ** 2 * len(record.year.starts) <= _MOST_SIMULATED
        ),
    )
    chain = fitted_chain(flows, levels, size.persistent)
    if settings.as_published and inputs.river.reservoirs:
        chain, size = chain.without_memory(), replace(size, persistent=frozenset())
    name = "matrix" if size.fits and settings.method != "simulation" else "simulation"
    # Levels of storage that prove too coarse bring simulation as well.
    if (name == "simulation" or inputs.river.reservoirs) and settings.years * len(record.year.months) > _MOST_SIMULATED:
        raise InputError(
            f"years: {settings.years:,} would not fit in memory. "
            f"Give at most {_MOST_SIMULATED // len(record.year.months):,}."
        )
    return Method(name, record, chain, sizer, size, settings.years, seed)


def compute(inputs: Inputs, job: Job) -> Outcome:
    settings, river = inputs.settings, inputs.river
    job.progress("Fitting the chain of flows")
    chain = chain_method(inputs, job.seed)
    method = replace(chain, name="replay") if settings.method == "replay" else chain
    if settings.method == "matrix" and chain.name != "matrix":
        job.warn(
            f"The river has too many states for the matrix method ({chain.size.states:,} or more, "
            "before its random facilities and "
            f"other gauges), so {settings.years:,} years were simulated. Use fewer gauges or levels, "
            "or raise `max_states`."
        )
    _note_lost_persistence(inputs, chain, job)
    job.progress("Replaying the record")
    plain = Question(settings.exponent)
    recorded = replace(chain, name="replay").solve(river, plain)
    question = Question(
        settings.exponent,
        _timeline_places(inputs, recorded),
        settings.timeline_month - 1,
        settings.timeline_years * len(inputs.record.year.months),
    )
    job.progress(f"Solving {counted(len(river.reaches), 'reach', 'reaches')}")
    checked = solve_checked(method, river, question)
    _note_coarse_levels(inputs, checked, job)
    method, answers, level_errors = checked.method, checked.answers, checked.level_errors
    modelled = solve_checked(chain, river, plain).answers if method.name == "replay" else answers
    gap, where = modelled.gap(recorded)
    values = (modelled.long_run[where][0], recorded.long_run[where][0]) if where else (np.nan, np.nan)
    other = ("chain", modelled) if method.name == "replay" else ("replay", recorded)
    frames = {kind: _places(inputs, kind, answers, *other) for kind in _KINDS} | {
        "timeline": _timeline(inputs, answers, question, job)
    }
    job.progress("Finding the causes of shortage")
    causes = main_causes(river, inputs.record, job.seed)
    for kind in ("reach", "intake"):
        own = [causes.get((_KINDS[kind][0], number)) for number in range(len(frames[kind]))]
        frames[kind]["main_cause"] = pd.array(own, dtype="str")
    if settings.plan:
        frames["plans"] = planning.compare(inputs, settings.plan, method, answers, recorded, job)
    return Outcome(inputs, method, chain, can_be_counted(inputs), (gap, where), values, level_errors, frames)


def _note_coarse_levels(inputs: Inputs, checked: Checked, job: Job) -> None:
    if miss := checked.miss:
        remedy = (
            COARSE_REMEDY
            if checked.method.name == "matrix"
            else f"So {checked.method.years:,} years were simulated instead. A longer `step` would avoid that."
        )
        job.warn(
            f"The levels of storage are too coarse for the matrix method: the {miss.index} at "
            f"{inputs.name_of(miss.place)} comes to {miss.rounded:.3f} with them, and {miss.unrounded:.3f} without. "
            + remedy
        )


def _note_lost_persistence(inputs: Inputs, method: Method, job: Job) -> None:
    scores = Lognormal(inputs.record)
    forgetful = inputs.settings.method == "replay" or (inputs.settings.as_published and inputs.river.reservoirs)
    for gauge in () if forgetful else set(range(1, len(inputs.gauges))) - method.size.persistent:
        own, inherited = scores.persistence(gauge)
        if own - inherited > 0.1:
            job.warn(
                f"The gauge {inputs.gauges[gauge]} follows its last step with a correlation of {own:.2f}, "
                "but inherits only "
                f"{inherited:.2f} from the leading gauge, so its dry spells are too short. List it in `persistent`."
            )


def _counts(inputs: Inputs) -> dict[str, int]:
    return {
        "reach": len(inputs.reaches),
        "intake": len(inputs.layout.intakes),
        "reservoir": len(inputs.layout.reservoirs),
    }


def _timeline_places(inputs: Inputs, recorded: Answers) -> set[Place]:
    """Every intake and reservoir, and the reaches asked for, or else the largest that have a requirement."""
    layout, counts = inputs.layout, _counts(inputs)
    judged = np.flatnonzero(~np.isnan(layout.required[:, 0]) | ~np.isnan(layout.standards[:, 0]))
    reaches = judged[np.argsort(-inputs.natural[judged], kind="stable")[:_MOST_IN_TIMELINE]]
    if (asked := inputs.settings.timeline_reaches) is not None:
        reaches = np.array([layout.reach_of[each] for each in asked], dtype=int)
    numbers = {"reach": reaches.tolist(), "intake": range(counts["intake"]), "reservoir": range(counts["reservoir"])}
    return {
        (each, number) for kind, own in numbers.items() for each in _KINDS[kind] for number in own
    } & recorded.long_run.keys()


def _columns(kind: str, values: Sequence[np.ndarray], errors: Sequence[np.ndarray] | None) -> dict[str, np.ndarray]:
    """Name the last axis of the arrays for quantity and for quality."""
    amount, found = "mean_storage" if kind == "reservoir" else "mean_flow", dict[str, np.ndarray]()
    for ending, (quantity, quality) in (("", values), *([("_se", errors)] if errors else [])):
        found |= {f"{name}{ending}": quantity[..., column] for column, name in enumerate((*INDICES, amount))}
        found |= {
            f"quality_{name}{ending}": quality[..., column]
            for column, name in enumerate(INDICES)
            if kind != "reservoir"
        }
    return found


def _places(inputs: Inputs, kind: str, answers: Answers, other_name: str, other: Answers) -> pd.DataFrame:
    count, nothing = _counts(inputs)[kind], np.full(4, np.nan)

    def both(values: dict[Place, np.ndarray]) -> list[np.ndarray]:
        return [
            np.reshape([values.get((each, number), nothing) for number in range(count)], (count, 4))
            for each in _KINDS[kind]
        ]

    table = pd.DataFrame(_columns(kind, both(answers.long_run), both(answers.errors) if answers.errors else None))
    checks = _columns(kind, both(other.long_run), both(other.errors) if other.errors else None)
    compared = {
        name.replace("reliability", f"reliability_{other_name}"): each
        for name, each in checks.items()
        if "reliability" in name
    }
    days = inputs.record.year.days / table["resiliency"].where(table["resiliency"] > 0)
    return table.assign(failure_days=days, **compared)


def _timeline(inputs: Inputs, answers: Answers, question: Question, job: Job) -> pd.DataFrame:
    year, ids, parts = inputs.record.year, inputs.reaches.values["id"], []
    steps, nothing = np.arange(question.steps), np.full((question.steps, 4), np.nan)
    when = {
        "step": steps + 1,
        "day": steps * year.days,
        "month": year.months_from(question.month, question.steps) + 1,
    }
    for kind, kinds in _KINDS.items():
        for number in sorted(number for each, number in answers.timeline if each == kinds[0]):
            values, errors = (
                [own.get((each, number), nothing) for each in kinds]
                for own in (answers.timeline, answers.timeline_errors)
            )
            name = inputs.name_of((kinds[0], number))
            place = {"kind": kind, "id": ids.iloc[number] if kind == "reach" else name, "name": name}
            parts.append(
                pd.DataFrame(place | when | _columns(kind, values, errors if answers.timeline_errors else None))
            )
    if question.places and not parts:
        job.warn(
            "The record has no unbroken stretch as long as the timeline, so that is empty. "
            "Use the matrix method for it."
        )
    return (
        pd.concat(parts, ignore_index=True) if parts else pd.DataFrame({"kind": [], "id": [], "name": []}, dtype="str")
    )

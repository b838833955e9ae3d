"""The findings and the method of a drought study, in sentences."""

import calendar
import math

import pandas as pd

from geo_risk.drought.areas import UPSTREAM
from geo_risk.drought.outcome import Outcome
from geo_risk.drought.settings import DryYear
from geo_risk.errors import counted, listing
from geo_risk.results.fields import chance, number, percentage


def top_label(outcome: Outcome) -> str:
    logic = outcome.inputs.logic
    return f"Chance of “{logic.label(logic.top)}”"


def where(outcome: Outcome) -> str:
    return "" if outcome.focus is None else f" in {outcome.inputs.names[outcome.focus]}"


def cause_names(outcome: Outcome) -> dict[str, str]:
    logic = outcome.inputs.logic
    return {UPSTREAM: f"{logic.label(logic.top)} upstream", **{name: logic.label(name) for name in logic.own_events}}


def findings(outcome: Outcome) -> list[str]:
    places = _main_area if outcome.focus is None else _across_areas
    return [_headline(outcome), *_dependence(outcome), *places(outcome), *_causes(outcome), *_uncertainty(outcome)]


def _headline(outcome: Outcome) -> str:
    p_top, summary = outcome.summary["p_top"], outcome.summary
    odds = [f"about 1 {'year ' if 'years' in summary else ''}in {number(1 / p_top, 2)}"] if 1e-4 <= p_top <= 0.5 else []
    if summary.get("p_top_se", 0) > 1e-9 * p_top:
        odds.append(f"standard error {_points(summary['p_top_se'])}")
    return f"{top_label(outcome)}{where(outcome)}: {chance(p_top)}" + (f" ({'; '.join(odds)})." if odds else ".")


def _main_area(outcome: Outcome) -> list[str]:
    share = outcome.basins["contribution"]
    if not (share > 0).any():
        return []
    worst = outcome.inputs.names[share >= share.max() * (1 - 1e-9)]
    subject = "The area that matters most is" if len(worst) == 1 else "The areas that matter most, equally, are"
    return [
        f"{subject} {listing(worst, 4)}: if nothing went wrong {'there' if len(worst) == 1 else 'in one of them'}, "
        f"the chance would fall by {percentage(share.max())}."
    ]


def _across_areas(outcome: Outcome) -> list[str]:
    p_top, names = outcome.basins["p_top"], outcome.inputs.names
    known = counted(int(p_top.notna().sum()), "area")
    if p_top.max() <= p_top.min() * (1 + 1e-9):
        return [f"The chance is the same in all {known}."] if p_top.notna().sum() > 1 else []
    return [
        f"Across {known} the chance runs from {chance(p_top.min())} ({names[p_top.idxmin()]}) to "
        f"{chance(p_top.max())} ({names[p_top.idxmax()]}), with a median of {chance(p_top.median())}."
    ]


def _points(error: float) -> str:
    return f"{number(100 * error, 2)} points"


def _dependence(outcome: Outcome) -> list[str]:
    summary = outcome.summary
    if math.isclose(summary["p_top"], summary.get("p_top_independent", summary["p_top"]), rel_tol=1e-6):
        return []
    kinds = {
        "how dry years came together in the record": outcome.dependence.dry,
        "correlated events": outcome.dependence.factors,
    }
    shared = " and for ".join(words for words, present in kinds.items() if present)
    return [
        f"That allows for {shared}. If all events were independent, the chance would be "
        f"{chance(summary['p_top_independent'])}."
    ]


def _causes(outcome: Outcome) -> list[str]:
    events = outcome.tables["drought_events"]
    if not (share := events["criticality"].max()) > 0:
        return []
    worst = [f"“{label}”" for label in events["label"][events["criticality"] >= share * (1 - 1e-9)]]
    subject = f"event{where(outcome)} is" if len(worst) == 1 else f"events{where(outcome)}, equally, are"
    return [
        f"The most critical {subject} {listing(worst, 4)}: without {'it' if len(worst) == 1 else 'one of them'} the "
        f"chance would fall by {percentage(share)}."
    ]


def _uncertainty(outcome: Outcome) -> list[str]:
    summary, found = outcome.summary, []
    if "p_top_at_min" in summary:
        text = (
            f"With every uncertain probability at its minimum the chance is {chance(summary['p_top_at_min'])}, and "
            f"at its maximum {chance(summary['p_top_at_max'])}."
        )
        if "samples" in summary:
            low, high = chance(summary["p_top_p05"]), chance(summary["p_top_p95"])
            text += f" Nine in ten samples from the ranges give {low} to {high}."
        found.append(text + (" The record's standard error comes on top of this." if "years" in summary else ""))
    if not outcome.dependence and pd.notna(summary["p_lower"]) and summary["p_upper"] > summary["p_lower"] * 1.000001:
        found.append(
            "Events are taken as independent. If they tend to occur together, the chance could be anywhere from "
            f"{chance(summary['p_lower'])} to {chance(summary['p_upper'])}."
        )
    return found


def method(outcome: Outcome) -> list[str]:
    inputs, summary = outcome.inputs, outcome.summary
    sets = [
        counted(summary[f"{kind}_sets"], f"minimal {kind} set") for kind in ("cut", "path") if summary[f"{kind}_sets"]
    ]
    size = counted(len(inputs.logic.events), "event") + (f", with {' and '.join(sets)}" if sets else "")
    paragraphs = [
        "A fault tree says which combinations of events lead to the top event. The method is that of Ikebuchi, "
        "Shiramura and Miyakawa, “Study on characteristics of drought by FTA”. This tree has "
        f"{size}. Its probabilities are worked out "
        "exactly, so they are as good as the tree and the figures put into it. They say how likely the top event "
        "is in the period that those figures refer to, and not how long or how severe it would be.",
        _placement(outcome),
        *(
            _dry_rule(inputs.logic.label(name), event.rainfall)
            for name, event in inputs.logic.events.items()
            if event.rainfall
        ),
        _independence(outcome),
    ]
    if "samples" in summary:
        paragraphs.append(
            f"The sampled interval rests on {summary['samples']:,} samples. Each uncertain probability is as likely "
            "to lie below its stated value as above it, and is drawn independently of the others. "
            f"The interval's ends have standard errors of {_points(summary['p_top_p05_se'])} and "
            f"{_points(summary['p_top_p95_se'])}."
        )
    return list(dict.fromkeys(paragraphs))


def _placement(outcome: Outcome) -> str:
    inputs = outcome.inputs
    if outcome.focus is None:
        return "One tree covers the whole system. The areas' contributions overlap, so they need not add up to 100%."
    text = "Every area has its own copy of the tree."
    if inputs.logic.uses_upstream:
        origin = (
            inputs.basins.label if "downstream" in inputs.basins.values or not inputs.rivers else inputs.rivers.label
        )
        text += f" The top event in one area counts in the area that it drains into; the drainage comes from {origin}."
    return (
        f"{text} The figures, events and sets are those of the area outlined on the map, {inputs.ids[outcome.focus]}."
    )


def _dry_rule(label: str, rule: DryYear) -> str:
    names = [calendar.month_name[month] for month in rule.months]
    unbroken = (rule.months[-1] - rule.months[0]) % 12 == len(names) - 1 > 0
    season = f"from {names[0]} to {names[-1]}" if unbroken else f"in {listing(names, 12)}"
    period = "{} to {}".format(*rule.normal_years) if rule.normal_years else "the whole record"
    if rule.share_of_normal is not None:
        limit = f"{percentage(rule.share_of_normal)} of its mean over {period}"
    elif rule.quantile is not None:
        limit = f"that of the driest {percentage(rule.quantile)} of years over {period}"
    else:
        limit = f"{rule.amount_mm:g} mm"
    return f"“{label}” occurs in a year when the area's rain {season} is below {limit}."


def _independence(outcome: Outcome) -> str:
    dependence, sentences = outcome.dependence, []
    if dependence.dry:
        sentences.append(
            f"The tree is evaluated with the pattern of dry areas in each of {counted(len(dependence.years), 'year')} "
            f"from {dependence.years[0]} to {dependence.years[-1]}, and the results are averaged. This assumes that "
            "the future's weather is like the record's, and the standard error that years are independent."
        )
    if dependence.factors:
        groups = (
            f"{name} ({group.correlation:g})"
            for name, group in outcome.inputs.settings.groups.items()
            if group.correlation and not dependence.dry.keys() >= set(outcome.inputs.logic.groups[name])
        )
        sentences.append(f"One Gaussian factor correlates the events of each of these groups: {listing(groups)}.")
    rest = "Otherwise events are" if dependence else "Events are"
    return " ".join([*sentences, f"{rest} taken as independent of each other, as in the paper."])

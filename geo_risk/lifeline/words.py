"""The findings and the account of the method, in plain words."""

from collections.abc import Iterator

import numpy as np

from geo_risk.errors import counted
from geo_risk.lifeline.fields import OTHER
from geo_risk.lifeline.inputs import TRUNK_SHARE
from geo_risk.lifeline.outcome import Outcome
from geo_risk.lifeline.planning import STRATEGIES
from geo_risk.lifeline.settings import Water
from geo_risk.results.fields import duration, number, percentage

_RELATIONS = {
    "given": "is as given for each mesh",
    "expected": "is sampled around the number given for each mesh",
    "ala": "follows the American Lifelines Alliance's repair rates",
    "hazus": "follows Hazus, for shaking without ground failure",
    "japanese": "follows the Japanese form, with the study's own constants; a factor that is not given is 1",
}
_WAYS = {
    "own": "the planned order",
    "even": "even shares",
    "damage": "shares by damage",
    "population": "shares by population",
    "trunk_first": "trunk lines first",
    "searched": "the order searched for least outage",
    "searched_deadline": "the order searched for the deadline",
}


def _who(outcome: Outcome) -> str:
    return "people" if outcome.inputs.has_people else "meshes"


def findings(outcome: Outcome) -> list[str]:
    """The findings of both systems on one matter stand together."""
    losses, dependence, order, deadline, no_source = (
        " ".join(sentence for name in outcome.inputs.systems for sentence in matter(outcome, name))
        for matter in (_losses, _dependence, _better_order, _deadline, _no_source)
    )
    deadline = f"{_aim(outcome)} {deadline}" if deadline else ""
    return list(filter(None, [_headline(outcome), losses, dependence, order, deadline, no_source]))


def _headline(outcome: Outcome) -> str:
    (first, hours), *rest = outcome.frames["lifeline_summary"][["system", "most_served_h"]].to_numpy()

    def when(hours: float) -> str:
        return f"after {duration(hours, 2)}" if hours else "at once"

    second = "".join(f", and {name} {when(each)}" for name, each in rest)
    return f"Nine in ten {_who(outcome)} have {first} {when(hours)}{second}."


def _losses(outcome: Outcome, name: str) -> Iterator[str]:
    summary = outcome.of("summary", name).iloc[0]
    repairs = (
        f"{'about ' * outcome.inputs.systems[name].sampled}{number(summary['damage'])} "
        f"repair{'s' * int(summary['damage'] != 1)}"
    )
    days = f" ({number(summary['person_days'], 2)} person-days)" if outcome.inputs.has_people else ""
    yield (
        f"{name.capitalize()} needs {repairs}, and is out for {duration(summary['mean_outage_h'], 2)} on average{days}."
    )


def _dependence(outcome: Outcome, name: str) -> Iterator[str]:
    if outcome.inputs.depends(name):
        summary = outcome.of("summary", name).iloc[0]
        if (added := summary["mean_outage_h"] - summary["mean_outage_alone_h"]) > 1e-3 * summary["mean_outage_h"]:
            yield (
                f"Waiting for {OTHER[name]} causes {percentage(added / summary['mean_outage_h'], 2)} "
                f"of the {name} outage."
            )
        else:
            yield f"{name.capitalize()} is hardly held up by its need for {OTHER[name]}."


def _better_order(outcome: Outcome, name: str) -> Iterator[str]:
    table, summary = outcome.of("strategies", name).set_index("strategy"), outcome.frames["lifeline_summary"]
    if (better := outcome.of("summary", name)["better_strategy"].iloc[0]) != "own":
        way = "A better order" if better.startswith("searched") else _WAYS[better].capitalize()
        yield (
            f"{way} would reconnect {name} "
            f"{percentage(table['saved_h'][better] / table['mean_outage_h']['own'], 2)} sooner than planned."
        )
    if (
        "better_outage_h" in summary
        and name == summary["system"].iloc[-1]
        and (summary["better_strategy"] != "own").any()
    ):
        change = summary["better_outage_h"].sum() / summary["mean_outage_h"].sum() - 1
        base = " from those that are mapped" if (summary["strategy"] != "own").any() else ""
        yield (
            f"With the dependence, the two outages together would fall by {percentage(-change, 2)}{base}."
            if change < 0
            else (
                "But the systems would hold each other up more, "
                f"and the two outages together would grow by {percentage(change, 2)}{base}."
            )
        )


def _aim(outcome: Outcome) -> str:
    settings = outcome.inputs.settings
    sure = f", with a {percentage(settings.confidence)} chance" * (outcome.inputs.realisations > 1)
    return (
        f"To reconnect {percentage(settings.deadline_share)} of {_who(outcome)} within "
        f"{duration(24 * (settings.deadline_days or 0), days=True)}{sure}:"
    )


def _deadline(outcome: Outcome, name: str) -> Iterator[str]:
    settings, summary = outcome.inputs.settings, outcome.of("summary", name).iloc[0]
    if not settings.deadline_days:
        return
    if np.isnan(crew := summary["deadline_crew"]):
        yield f"{name.capitalize()} cannot make it with any number of workers, as work or switching starts too late."
    elif not crew:
        yield f"{name.capitalize()} needs no repairs for that."
    else:
        yield (
            f"{name.capitalize()} needs {counted(int(crew), 'worker')} (it has {summary['crew']:,g}) with "
            f"{_WAYS[summary['deadline_strategy']]}."
        )
    if (
        outcome.inputs.depends(name)
        and (other := outcome.of("summary", OTHER[name]).iloc[0])["deadline_crew"] > other["crew"]
    ):
        yield f"Its supply also waits on {OTHER[name]} getting its extra workers."
    if summary.get("deadline_served", 1) < settings.deadline_share - 0.005:
        yield f"Even so, its supply is then only {percentage(summary['deadline_served'], 2)} of normal."


def _no_source(outcome: Outcome, name: str) -> Iterator[str]:
    if (unfed := ~outcome.inputs.systems[name].has_source).any():
        people = (
            f", with {np.nansum(outcome.inputs.meshes.column('population')[unfed]):,.0f} people"
            * outcome.inputs.has_people
        )
        yield (
            f"Even undamaged, there is no source of {name} for "
            f"{counted(int(unfed.sum()), 'mesh', 'meshes')}{people}. "
            "The outages leave them out, but any repairs there still take the crews' time."
        )


def method(outcome: Outcome) -> list[str]:
    paragraphs = [
        _general(outcome),
        *(_of_system(outcome, name) for name in outcome.inputs.systems),
        _planning(outcome),
    ]
    return [" ".join(sentences) for sentences in paragraphs]


def _general(outcome: Outcome) -> Iterator[str]:
    inputs = outcome.inputs
    yield "The method is that of Hoshiya and Ohno, “Inter-chain effect of lifelines on their aseismic performance”."
    yield "Its equations for reachability and for power were not available, and are rebuilt from those for water."
    yield (
        "Each area's share of the crew is spread evenly over its damaged meshes, "
        "and moves on to the area of best priority when they are done."
    )
    yield (
        "A link works once every mesh that it passes through is repaired. "
        "A mesh is connected once it is repaired and working links join its node to any source."
    )
    yield (
        "So larger meshes give longer outages. An area's supply comes from its own source, "
        "whichever source reconnects it."
    )
    yield "Pressures and the loads on lines are not modelled, nor is damage to the sources themselves."
    if inputs.realisations > 1:
        yield (
            f"Repairs are drawn as Poisson counts in {inputs.realisations:,} simulated earthquakes, "
            "and the times shown are their means."
        )
        yield "The spread covers only where the breaks fall, not how uncertain the shaking and the repair rates are."
    if inputs.settings.as_published:
        yield "As the paper prints it, supply is multiplied by the availability twice."


def _of_system(outcome: Outcome, name: str) -> Iterator[str]:
    settings, lifeline = outcome.inputs.settings.systems[name], outcome.inputs.lifelines[name]
    sources = lifeline.system.supply.sources
    yield f"{name.capitalize()}: damage {_RELATIONS[lifeline.damage.relation]}."
    yield (
        (
            f"There are {settings.crew:,g} workers in {counted(lifeline.system.areas, 'area')}, "
            f"who each do {settings.repair_rate:g} repairs an hour"
        )
        + f", starting after {duration(settings.delay_h)}" * bool(settings.delay_h)
        + (", around the clock." if not settings.work_by_hour else ", in the working hours given.")
    )
    factors = {"the season": settings.work_by_month, "the state of the roads": settings.road_access}
    if varying := [cause for cause, given in factors.items() if given]:
        yield f"That rate is scaled for {' and '.join(varying)}."
    if settings.strategy != "own":
        yield f"The maps show the strategy “{STRATEGIES[settings.strategy]}”."
    if switches := int((np.isfinite(lifeline.layout.switched) & (lifeline.layout.switched > 0)).sum()):
        yield f"Switching brings in {counted(switches, 'normally open link')}."
    if outcome.inputs.depends(name):
        yield (
            f"{sources.dependent.sum():,} of its {counted(len(sources.needs), 'source')} cannot work without "
            f"{OTHER[name]}. After any backup, such a "
            f"source stops until its own mesh has {OTHER[name]}, and then follows the share of its district that has."
        )
    if np.isnan(sources.capacity).any():
        yield "A source with no stated capacity can just meet the normal demand of its district."
    if isinstance(settings, Water) and settings.leak_m3_day:
        yield f"Each open repair leaks {settings.leak_m3_day:g} m³ a day."
    if isinstance(settings, Water) and settings.tanker_litres_day:
        yield "Water from tankers is in the amounts, but does not count as supply being back."


def _planning(outcome: Outcome) -> Iterator[str]:
    yield "Strategies and the deadline are judged by when meshes are connected."
    yield (
        "Unless they are marked, "
        f"trunk lines are those on the shortest way to {TRUNK_SHARE:.0%} or more of a source's people."
    )
    if outcome.frames["lifeline_strategies"]["strategy"].str.startswith("searched").any():
        yield "A searched order is the best that a limited search found, and may not be the best there is."

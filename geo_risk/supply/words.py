"""The findings and the account of the method, in plain words."""

from collections.abc import Iterator

from geo_risk.errors import counted, listing
from geo_risk.results.fields import number, percentage
from geo_risk.supply.outcome import WIDE_GAP, Outcome

_STEPS = {
    "day": "a day",
    "pentad": "five days (six to a month)",
    "dekad": "ten days (three to a month)",
    "month": "a month",
}
# A sample can only show that nothing failed within it.
_SCOPES = {"matrix": "", "replay": " in the record", "simulation": " in the simulated years"}


def findings(outcome: Outcome) -> list[str]:
    """Intakes come first, unless they are all but never short and the river is."""
    intakes, reaches = (outcome.frames[kind]["reliability"].min() for kind in ("intake", "reach"))
    first = (_reaches, _intakes) if intakes > 0.99 > reaches else (_intakes, _reaches)
    # A doubt about the numbers belongs on the first screen.
    steps = (
        (first[0], _gap, first[1], _quality, _plan) if outcome.gap[0] > WIDE_GAP else (*first, _plan, _quality, _gap)
    )
    return [finding for step in steps for finding in step(outcome)]


def _spell(days: float) -> str:
    count = number(days, 2) if days == days else ""
    return f", for {count} day{'s' * (count != '1')} at a time on average" if count else ""


def _points(gap: float) -> str:
    count = number(max(100 * gap, 0.01), 2)
    return f"{count} percentage point{'s' * (count != '1')}"


def _intakes(outcome: Outcome) -> Iterator[str]:
    intakes = outcome.frames["intake"].dropna(subset="reliability")
    if len(intakes) and (worst := intakes.loc[intakes["reliability"].idxmin()])["reliability"] < 1:
        name = outcome.inputs.name_of(("delivery", worst.name))
        among = f", the least reliable of {len(intakes):,} intakes," * (len(intakes) > 1)
        yield (
            f"{name}{among} is short of water {percentage(1 - worst['reliability'], 2)} of the "
            f"time{_spell(worst['failure_days'])}."
        )
    elif len(intakes):
        yield f"No intake is ever short of water{_SCOPES[outcome.method.name]}."


def _reaches(outcome: Outcome) -> Iterator[str]:
    reaches = outcome.frames["reach"].dropna(subset="reliability")
    if len(reaches) and reaches["reliability"].min() < 1:
        # Among equals, the largest river matters most.
        worst = (
            reaches.assign(rank=reaches["reliability"].round(4))
            .query("reliability < 1")
            .sort_values(["rank", "mean_flow"], ascending=[True, False])
            .iloc[0]
        )
        name = outcome.inputs.name_of(("flow", worst.name))
        yield (
            f"The reach most often below its required flow is {name}: "
            f"{percentage(1 - worst['reliability'], 2)} of the time{_spell(worst['failure_days'])}."
        )
        if len(reaches) > 1 and (count := int((reaches["reliability"] < 0.9).sum())):
            yield f"Reliability is under 90% in {count:,} of the {len(reaches):,} reaches that have a requirement."
    elif len(reaches):
        yield f"Every reach always has its required flow{_SCOPES[outcome.method.name]}."


def _quality(outcome: Outcome) -> Iterator[str]:
    both = (("quality", outcome.frames["reach"]), ("intake_quality", outcome.frames["intake"]))
    found = [
        (table["quality_reliability"].min(), (kind, table["quality_reliability"].idxmin()))
        for kind, table in both
        if table["quality_reliability"].count()
    ]
    if found and (worst := min(found))[0] < 1:
        yield (
            f"Quality is worst at {outcome.inputs.name_of(worst[1])}, "
            f"where the standard is exceeded {percentage(1 - worst[0], 2)} of the time."
        )
    elif found:
        yield f"The water is always within its standards{_SCOPES[outcome.method.name]}, wherever that was assessed."


def _plan(outcome: Outcome) -> Iterator[str]:
    settings, plans = outcome.inputs.settings, outcome.frames.get("plans")
    if plans is None or not settings.plan:
        return
    goals = " and ".join(
        (
            f"a {name.removeprefix('quality_')}{' of quality' * name.startswith('quality')} of "
            f"{'at most ' * name.endswith('vulnerability')}{percentage(goal)}"
        )
        for name, goal in settings.plan.goals.items()
    )
    goals += " at the chosen places" if settings.plan.places else " everywhere"
    enough = plans[plans["meets"] == "yes"]
    if enough.empty:
        yield f"None of the {len(plans):,} plans tried reaches {goals}."
        return
    best = enough.iloc[0]
    cost = f"{number(best['cost'])} {settings.currency}".strip()
    said = (
        f"The cheapest plan that reaches {goals} costs {cost}: {best['label']}."
        if enough.index[0]
        else f"As it is, the river already reaches {goals}."
    )
    if best.get("meets_replay") == "no":
        both = enough[enough["meets_replay"] == "yes"]
        said += " It falls short when the record is replayed. " + (
            f"The cheapest that passes both ways is: {both['label'].iloc[0]}."
            if len(both)
            else "None of the plans tried passes both ways."
        )
    elif "meets_replay" in best:
        said += " It also does so when the record is replayed."
    yield said


def _gap(outcome: Outcome) -> Iterator[str]:
    (gap, place), (chain, record) = outcome.gap, outcome.gap_values
    if place and gap > WIDE_GAP:
        cause = (
            "The record's gaps are uneven over the year, which biases the replay."
            if outcome.inputs.record.is_lopsided
            else "The chain may miss long droughts."
            if chain > record
            else "The record may be too short, or the levels too coarse."
        )
        yield (
            f"The model and the record disagree at {outcome.inputs.name_of(place)}: "
            f"a reliability of {percentage(chain)} by the chain, "
            f"and {percentage(record)} when the record is replayed. {cause}"
        )
    elif place:
        yield (f"The chain and a replay of the record agree on every reliability to within {_points(gap)}.")


def method(outcome: Outcome) -> list[str]:
    return [" ".join(step(outcome)) for step in (_indices, _flows, _solution)]


def _indices(outcome: Outcome) -> Iterator[str]:
    settings = outcome.inputs.settings
    yield (
        "The method is that of Ikebuchi, Kojiri and Takemura, "
        "“Estimation for reliability of water resources systems based on the probabilistic matrix method”."
    )
    yield f"A step is {_STEPS[outcome.inputs.record.year.step]}, and water passes down the whole river within one."
    yield (
        "A step fails if a reach has less than its required flow, an intake gets less than its demand, "
        "or the concentration is over the standard."
    )
    yield "Vulnerability is averaged over all steps, not only those that fail."
    if settings.exponent != 1:
        yield f"Each shortfall is first raised to the power {settings.exponent:g}."
    if settings.required_share:
        yield (
            f"Where no flow is stated, a reach requires {percentage(settings.required_share)} of its mean natural flow."
        )
    if outcome.inputs.river.has_standards:
        yield "Water mixes completely, and nothing decays."


def _flows(outcome: Outcome) -> Iterator[str]:
    inputs, chain = outcome.inputs, outcome.chain
    record, leading = inputs.record, inputs.gauges[0]
    first, last = record.year.first_days(record.steps[[0, -1]]).astype("M8[Y]")
    yield f"The record has {counted(len(inputs.gauges), 'gauge')} from {first} to {last}."
    how = "counted from it" if outcome.counted else "taken from lognormal distributions fitted to it"
    yield (
        f"The chain's chances are {how}, in {counted(len(record.year.starts), 'season')}, "
        f"with {len(chain.chain.levels[0])} levels of flow at {leading}."
    )
    if inputs.gauges[1:]:
        kept = [inputs.gauges[each] for each in sorted(chain.size.persistent)]
        yield f"The other gauges follow that one{f', and {listing(kept)} also its own last level' if kept else ''}."
    forgets = inputs.settings.as_published and inputs.river.reservoirs
    yield (
        f"The chain remembers {'no earlier flow' if forgets else 'only one step'}, "
        "so it can miss droughts that last for years. "
        "That is why it is checked against the record."
    )


def _solution(outcome: Outcome) -> Iterator[str]:
    method, river = outcome.method, outcome.inputs.river
    if method.name == "matrix":
        yield (
            f"The results are the chain's own long-run chances, over up to {method.size.states:,} states, "
            "with no sampling."
        )
    elif method.name == "simulation":
        yield f"The results come from {method.years:,} synthetic years of the chain, and have standard errors."
    else:
        yield (
            "The results are those of the record itself, step by step. "
            "The timeline runs each of its years from the initial storage."
        )
    if outcome.level_errors:
        within = " and ".join(
            f"on {index} to within {_points(gap)}" for index, (gap, _) in outcome.level_errors.items()
        )
        yield (
            f"A short simulation with unrounded storage agrees {within}. "
            "A single step of the timeline can be further off."
        )
    if river.reservoirs:
        yield "A reservoir's release depends on its storage at the start of the step. Evaporation is left out."
        yield (
            "Its spill goes downstream."
            if river.keeps_spill
            else "As the paper prints it, the spill is lost, and "
            + (
                "the chain that checks the replay draws each inflow afresh."
                if method.name == "replay"
                else "each step's inflow is independent of the last."
            )
        )

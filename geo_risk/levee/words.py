"""The findings and the account of the method, in plain words."""

from collections.abc import Iterator

import pandas as pd

from geo_risk.errors import counted, listing
from geo_risk.levee.doubts import used_variables
from geo_risk.levee.estimator import IMPOSSIBLE_HISTORY, NEGLIGIBLE
from geo_risk.levee.flooding import words as flood_words
from geo_risk.levee.investment import ORDERS
from geo_risk.levee.limit_states import MODES
from geo_risk.levee.outcome import CRUDE_SAMPLES, Outcome, ranked_by, worst_cov
from geo_risk.results.fields import number, odds, percentage

_FEW = 10
_SLIP = {
    "bishop": "Slip is by Bishop's simplified method with a search for the worst circle, "
    "for a levee and ground of one soil "
    "under steady seepage. The shape of the levee has no spread.",
    "response_surface": "Slip is by the paper's polynomial, with the study's own standardising constants.",
    "fragility": "Slip follows the fragility curves given in the study.",
}


def findings(outcome: Outcome) -> list[str]:
    steps = (_worst, _gaps, _no_losses, _modes, _risk, _floodplain, _plan, _whole, _history, _extrapolation)
    return [finding for step in steps for finding in step(outcome)]


def not_assessed(sections: pd.DataFrame) -> str:
    """Return a sentence on the modes that the figures leave out, if any."""
    lacking = {mode: int(sections[f"p_{mode}"].isna().sum()) for mode in MODES}
    nowhere = " and ".join(mode for mode, count in lacking.items() if count == len(sections))
    partly = [f"{mode} in {counted(count, 'section')}" for mode, count in lacking.items() if 0 < count < len(sections)]
    parts = [nowhere + " anywhere" * bool(partly)] * bool(nowhere) + partly
    return f"Not assessed: {'; '.join(parts)}." if parts else ""


def _money(value: float, outcome: Outcome) -> str:
    return f"{number(value)} {outcome.inputs.settings.currency}".strip()


def _worst(outcome: Outcome) -> Iterator[str]:
    sections = outcome.sections
    worst = sections.loc[sections["p_failure"].idxmax()]
    if worst["p_failure"] < NEGLIGIBLE:
        yield "No section was found likely to fail in the ways that were assessed."
    else:
        how = f"mainly by {worst['main_mode']}" if "," in worst["assessed"] else f"by {worst['main_mode']}"
        alike = int((sections["p_failure"] > 0.995 * worst["p_failure"]).sum()) - 1
        ties = f" The same holds for {counted(alike, 'other section')}." * bool(alike)
        yield f"{worst['section']} is likeliest to fail, {how}: a yearly chance of {odds(worst['p_failure'])}.{ties}"


def _gaps(outcome: Outcome) -> Iterator[str]:
    if sentence := not_assessed(outcome.sections):
        yield f"{sentence} The real chances of failure are higher by whatever that would add."


def _no_losses(outcome: Outcome) -> Iterator[str]:
    sections = outcome.sections
    if sections["risk"].count() and (count := sections["p_failure"].count() - sections["risk"].count()):
        yield f"There are no losses for {counted(count, 'section')}, which the risks and any order of works leave out."


def _modes(outcome: Outcome) -> Iterator[str]:
    sections = outcome.sections
    likely = sections[sections["p_failure"] > 0.01]
    modes = ", ".join(f"{mode} in {count:,}" for mode, count in likely["main_mode"].value_counts().items())
    if likely["main_mode"].nunique() == 1:
        modes = f"{likely['main_mode'].iloc[0]} in all of them"
    if len(likely):
        ending = f" The main mode is {modes}." if likely["assessed"].str.contains(",").any() else ""
        yield (
            f"The yearly chance is over 1 in 100 in {len(likely):,} of the {counted(len(sections), 'section')}.{ending}"
        )


def _risk(outcome: Outcome) -> Iterator[str]:
    sections = outcome.sections
    if (total := sections["risk"].sum()) > 0:
        worst = sections.loc[sections["risk"].idxmax()]
        finding = (
            f"The risk is highest on {worst['section']}: an expected loss of {_money(worst['risk'], outcome)} a year."
        )
        if sections["risk"].count() > 3 * _FEW:
            finding += (
                f" The {_FEW} worst sections hold "
                f"{percentage(sections['risk'].nlargest(_FEW).sum() / total, 2)} of the summed risk."
            )
        yield finding


def _floodplain(outcome: Outcome) -> Iterator[str]:
    if outcome.flooded:
        yield from flood_words.findings(outcome.flooded, outcome.inputs.lines, outcome.inputs.settings.currency)


def _plan(outcome: Outcome) -> Iterator[str]:
    if not (investment := outcome.inputs.settings.investment):
        return
    plans = outcome.tables["levee_investment"]
    within, period = plans[plans["year"] <= investment.years], counted(investment.years, "year")
    best, total = within[within["order"] == "benefit_cost"], outcome.sections["risk"].sum()
    if best.empty:
        yield f"In {period} the budget finishes no works in the order of benefit to cost."
        return
    gained = {
        name: percentage(within.loc[within["order"] == name, "benefit"].sum() / total, 2)
        for name in plans["order"].unique()
    }
    others = " and ".join(
        f"{share} with the {ORDERS[name].lower()}" for name, share in gained.items() if name != "benefit_cost"
    )
    yield (
        f"Start works on {best['section'].iloc[0]}. Taking the best benefit to cost first, {period} at "
        f"{_money(investment.budget, outcome)} a year would remove {gained['benefit_cost']} of the summed "
        f"risk, against {others}."
    )


def _whole(outcome: Outcome) -> Iterator[str]:
    levees = outcome.tables["levee_summary"].dropna(subset="p_largest").nlargest(2, "p_largest").sort_index()
    levees = levees[(levees["sections"] > 1) & (levees["p_largest"] > NEGLIGIBLE)]
    spans = [f"{_span(each.p_largest, each.p_independent)} on {each.name}" for each in levees.itertuples()]
    if spans:
        yield f"The yearly chance of a failure somewhere is {', and '.join(spans)}."


def _span(low: float, high: float) -> str:
    ends = list(dict.fromkeys(percentage(each, 2) if high > 0.1 >= each else odds(each) for each in (low, high)))
    return f"between {ends[0]} and {ends[1]}" if ends[1:] else ends[0]


def _history(outcome: Outcome) -> Iterator[str]:
    sections = outcome.sections
    if "p_history" in sections and len(seen := sections[sections["p_history"] >= IMPOSSIBLE_HISTORY]):
        ratio = seen["p_failure"] / seen["p_failure_prior"]
        changes = [
            f"{verb} in {counted(count, 'section')}"
            for verb, count in (("rises", int((ratio > 1.1).sum())), ("falls", int((ratio < 1 / 1.1).sum())))
            if count
        ]
        if changes:
            yield f"What was seen in past floods changes the chance of failure: it {' and '.join(changes)}."


def _extrapolation(outcome: Outcome) -> Iterator[str]:
    if (share := _extrapolated(outcome.sections)) > 0.5:
        yield (
            f"Floods outside the given water levels make up {percentage(share, 2)} of the summed chances, "
            "so these rest on extrapolation."
        )


def _extrapolated(sections: pd.DataFrame) -> float:
    return float((sections["p_failure"] * sections["share_extrapolated"]).sum() / (sections["p_failure"].sum() or 1))


def method(outcome: Outcome) -> list[str]:
    return [
        " ".join(sentences)
        for step in (_sections, _limit_states, _sampling, _flooding, _losses)
        if (sentences := list(step(outcome)))
    ]


def _sections(outcome: Outcome) -> Iterator[str]:
    settings, sections = outcome.inputs.settings, outcome.sections
    yield "The method is that of Otake, Honjo, Nemoto and Asami, who join flood hazard analysis with levee reliability."
    yield (
        f"Each levee is cut every {settings.section_length:g} m. "
        "A section takes the lowest crest surveyed in it and the water levels at its middle."
    )
    if "survey_distance_m" in sections:
        yield f"Its soils come from the nearest survey, at most {sections['survey_distance_m'].max():,.0f} m away."
    curve = (
        "a Weibull curve fitted to the given levels"
        if settings.water_level_model == "weibull"
        else "the given levels, extended at both ends"
    )
    yield f"The year's highest water follows {curve}."
    yield (
        f"Floods outside the given return periods make up {percentage(_extrapolated(sections), 2)} of the "
        "summed chances of failure."
    )


def _limit_states(outcome: Outcome) -> Iterator[str]:
    inputs, sections = outcome.inputs, outcome.sections
    if sections["p_overflow"].count():
        yield (
            "Overflow counts as failure as soon as the river passes the crest. Waves, "
            "and how long the crest holds out, are left out."
        )
    if sections["p_piping"].count():
        yield "Piping needs uplift of the blanket, heave and backward erosion (Sellmeijer's rule) in one flood."
        yield (
            "Heave and erosion are as the paper prints them."
            if inputs.settings.as_published
            else (
                "Unlike the paper, the gradient for heave is not capped, "
                "and the blanket takes 0.3 of its thickness off the head for erosion."
            )
        )
    if sections["p_slip"].count():
        yield _SLIP[inputs.settings.slip.method or "bishop"]
    if "slip_surface_error" in sections:
        yield (
            f"Each section's response surface was within {percentage(sections['slip_surface_error'].max(), 2)} of "
            "the full search's safety factor where it was checked."
        )
    yield from (
        f"{mode.capitalize()} is not assessed wherever it lacks {listing(names, 12)}."
        for mode, names in inputs.lacking.items()
        if names
    )


def _sampling(outcome: Outcome) -> Iterator[str]:
    settings = outcome.inputs.settings
    used = used_variables([site for site in outcome.inputs.sites if site])
    spread = [
        name
        for name in used
        if name in settings.variables and (settings.variables[name].sd or settings.variables[name].cov)
    ]
    if spread:
        yield f"These are uncertain, each independently of the others: {', '.join(spread)}."
    if fixed := [name for name in used if name not in spread]:
        yield f"These are taken as exactly known: {', '.join(fixed)}."
    if settings.method == "monte_carlo":
        yield f"The chances come from {settings.samples or CRUDE_SAMPLES:,} crude Monte Carlo samples for each section."
    if cov := round(worst_cov(outcome.sections), 6):
        yield (
            f"The standard error of a section's chance of failure, unless that is next to nothing, "
            f"is at most {percentage(cov, 2)} of it. "
            "That measures sampling only, not the inputs."
        )
    if "p_history" in outcome.sections:
        yield "Where a section has a flood history, only soils that would have behaved as observed are counted."


def _flooding(outcome: Outcome) -> Iterator[str]:
    if outcome.flooded:
        yield from flood_words.method(outcome.flooded)


def _losses(outcome: Outcome) -> Iterator[str]:
    sections = outcome.sections
    if sections["risk"].count():
        yield "Risk is the expected yearly loss from a breach in that section alone."
        yield (
            "One flood can breach several sections but floods the land only once, so a sum of risks is an upper bound."
        )
    if "levee_polders" in outcome.tables:
        yield (
            "A polder's risk counts only the largest loss in each flood, "
            "with one return period along the river and independent soils."
        )
    yield f"Priority goes by {'risk' if ranked_by(sections) == 'risk' else 'the chance of failure'}."
    if outcome.inputs.settings.investment:
        yield (
            "In every order a section gets its measure with the best benefit to cost. "
            "Unspent money is carried over, and nothing is discounted."
        )

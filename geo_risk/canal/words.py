"""The findings and the account of the method, in plain words."""

from collections.abc import Iterator

import numpy as np

from geo_risk.canal.outcome import Outcome
from geo_risk.errors import counted, listing
from geo_risk.results.fields import number, odds, percentage


def findings(outcome: Outcome) -> list[str]:
    return [
        finding for step in (_blocked, _worst, _total, _limit, _plans, _margin, _tracks) for finding in step(outcome)
    ]


def _money(outcome: Outcome, amount: float) -> str:
    return f"{number(amount)} {outcome.inputs.settings.currency}".strip()


def _blocked(outcome: Outcome) -> Iterator[str]:
    classes, segments = outcome.frames["classes"], outcome.frames["segments"]
    if len(names := classes["class"][(classes["blocked_km"] > 0) & (classes["transits"] > 0)]):
        where = outcome.inputs.line.describe(np.flatnonzero(segments["blocked_classes"].notna()))
        yield (
            f"The canal is too shallow for {listing(names)} in {where}. Each such transit counts as a grounding below."
        )


def _worst(outcome: Outcome) -> Iterator[str]:
    segments = outcome.frames["segments"]
    worst, middle = segments.loc[segments["p_per_km"].idxmax()], segments["p_per_km"].median()
    bend = f", in a bend of {number(worst['radius_m'], 2)} m radius" if worst["radius_m"] > 0 else ""
    usual = (
        f", {number(worst['p_per_km'] / middle, 2)} times that of the median segment"
        if worst["p_per_km"] > 1.1 * middle > 0
        else ""
    )
    yield (
        f"Ships are likeliest to ground at {worst['name']}{bend}: a chance of {odds(worst['p_per_km'])} per km{usual}."
    )


def _total(outcome: Outcome) -> Iterator[str]:
    total, classes = outcome.frames["summary"].iloc[0], outcome.frames["classes"]
    said = (
        f"The {number(total['length_km'])} km{' assessed' * (not outcome.inputs.assessed.all())} can expect "
        f"{number(total['groundings_per_year'], 2)} groundings a year"
    )
    if "groundings_per_year_low" in total:
        said += (
            f" ({number(total['groundings_per_year_low'], 2)} to {number(total['groundings_per_year_high'], 2)}, "
            "from the accident record)"
        )
    said += f", and a loss of {_money(outcome, total['risk'])} a year." if total["risk"] > 0 else "."
    if len(classes) > 1 and total["groundings_per_year"] > 0:
        main = classes.loc[classes["groundings_per_year"].idxmax()]
        said += (
            f" The class “{main['class']}” has "
            f"{percentage(main['groundings_per_year'] / total['groundings_per_year'], 2)} of the groundings, "
            f"and {percentage(main['transits'] / total['transits'], 2)} of the transits."
        )
    yield said


def _limit(outcome: Outcome) -> Iterator[str]:
    segments, allowable = outcome.frames["segments"].loc[outcome.numbers], outcome.inputs.settings.allowable
    if not allowable:
        return
    over, limit = segments[segments["p_per_km"] > allowable], f"the allowable {odds(allowable)} per km"
    if over.empty:
        yield f"No segment is over {limit}."
        return
    said = f"{len(over):,} of the {counted(len(segments), 'segment')} {'is' if len(over) == 1 else 'are'} over {limit}."
    for column, works in (
        ("widen_m", "Widening"),
        ("deepen_m", "Deepening alone"),
        ("ease_to_m", "Easing the bend alone"),
    ):
        if count := over[column].count():
            by = f" by up to {np.ceil(over[column].max()):,.0f} m" * (column == "widen_m")
            said += f" {works}{by} would do for {f'{count:,}' if count < len(over) else 'all' if count > 1 else 'it'}."
    hopeless = int(over[["widen_m", "deepen_m", "ease_to_m"]].isna().all(axis=1).sum())
    yield said + f" No single measure is enough for {hopeless:,}." * bool(hopeless)


def _plans(outcome: Outcome) -> Iterator[str]:
    if (measures := outcome.frames.get("measures")) is None or measures.empty:
        return
    settings, best, plans = outcome.inputs.settings, measures.iloc[0], outcome.frames["plans"].set_index("plan")
    size = number(best["size_m"], 2)
    action = {"widen": f"widen by {size} m", "deepen": f"deepen by {size} m", "ease": f"ease the bend to {size} m"}
    if best["benefit"] > 0:
        yield f"The best buy is to {action[best['measure']]} at {best['name']}."
    name, removed, what = (
        ("risk", "risk_removed", "risk")
        if settings.outcomes
        else ("groundings_per_year", "groundings_removed", "groundings")
    )
    now, parts = outcome.frames["segments"][name].sum(), []
    for key, plan in plans.iterrows():
        cost = _money(outcome, plan["cost"])
        share = f"{percentage(plan[removed] / now, 2) if now else 'none'} of the {what}"
        if key == "limit" and plan["segments"]:
            parts.append(
                f"Meeting the limit{' where the priced works can' * bool(plan['over_limit'])} costs {cost}, "
                f"and removes {share}."
            )
        elif key == "budget":
            parts.append(
                f"The budget can remove {share}, for {cost}."
                if plan["segments"]
                else "The budget buys none of the works."
            )
        elif key == "least_total":
            parts.append(
                f"Risk plus cost is least with works for {cost}, which remove {share}."
                if plan["segments"]
                else "No works pay for themselves."
            )
    if parts:
        yield " ".join(parts)


def _margin(outcome: Outcome) -> Iterator[str]:
    if len(tight := np.flatnonzero(outcome.frames["segments"]["clearance_m"] == 0)):
        yield (
            f"Some ships have no margin in {outcome.inputs.line.describe(tight)}: even their mean track is in the "
            "danger zone, so the chance there is only a lower bound."
        )


def _tracks(outcome: Outcome) -> Iterator[str]:
    sections, traffic = outcome.frames["sections"], outcome.inputs.traffic
    if traffic and len(fitted := sections["sigma_m"][sections["sigma_from"] == "tracks"].dropna()):
        spread = " to ".join(dict.fromkeys(number(each, 2) for each in (fitted.min(), fitted.max())))
        yield f"In {number(traffic.days, 2)} days of AIS reports, ships' tracks spread by {spread} m about their mean."


def method(outcome: Outcome) -> list[str]:
    return [text for step in (_model, _calibration, _works) if (text := " ".join(step(outcome)))]


def _model(outcome: Outcome) -> Iterator[str]:
    inputs, settings = outcome.inputs, outcome.inputs.settings
    yield (
        "The method is that of Kuroda, Yoshida, Itoh and Inoue, "
        "“Safety improvement planning of canal based on risk analysis”."
    )
    yield (
        "A ship wanders about its mean track. "
        "It is in danger where it could no longer turn away from the bank, given its "
        "drift, the swing of its stern, its draught and any bend. Engine failures and collisions are left out."
    )
    yield f"Chainage starts at {inputs.line.route.origin}. Bends are measured over {settings.bend_length:,g} m."
    yield (
        f"Drift is {percentage(settings.leeway)} of the wind unless a class has its own, "
        f"and the rudder goes to {settings.rudder_angle:g}°."
    )
    if settings.as_published:
        yield "As in the paper, the chance of a grounding is in proportion to the entries into danger, up to 1."
    if settings.banks:
        yield (
            f"Surface widths that are not given are measured between the banks, up to {settings.max_surface_width:g} m."
        )
    if (outcome.frames["sections"]["sigma_from"] == "width").any():
        yield (
            "Where it is not measured, the spread of tracks follows from the width, "
            "by a formula fitted to one canal before satellite navigation."
        )


def _calibration(outcome: Outcome) -> Iterator[str]:
    total = outcome.frames["summary"].iloc[0]
    yield f"Of the entries into danger, {odds(total['avoidance_failure'])} ends aground."
    if total["avoidance_failure_low"] > 0:
        counts = outcome.frames["sections"].get("groundings")
        partly = counts is not None and counts.isna().any()
        yield (
            f"That is fitted to {outcome.inputs.settings.years:g} years of accidents, with a 95% interval of "
            f"{odds(total['avoidance_failure_low'])} to {odds(total['avoidance_failure_high'])}."
        )
        if outcome.inputs.fitted_on:
            yield "The fit is that of the base, and is carried over to this scenario."
        elif partly:
            yield "The record covers only some sections, and is carried over to the rest."
        else:
            yield "So the total is the record's own, and the model only says where and to whom it happens."
    else:
        yield "The study assumes that figure, and every chance and risk is in proportion to it."


def _works(outcome: Outcome) -> Iterator[str]:
    settings = outcome.inputs.settings
    if settings.allowable or settings.costs:
        yield (
            "Widening adds to all three widths, and ships then spread out more. "
            "Deepening keeps the bottom width. Each segment is sized by itself."
        )
    if settings.costs:
        yield "A plan does at most one kind of works on a segment."
        if settings.outcomes:
            yield (
                f"Risk is valued over {settings.costs.life_years:g} years at "
                f"{percentage(settings.costs.discount_rate)} a year."
            )

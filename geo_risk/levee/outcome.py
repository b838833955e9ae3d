"""Runs the model on every section, and gathers the numbers into the analysis's tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.job import Job
from geo_risk.levee import totals, works
from geo_risk.levee.estimator import IMPOSSIBLE_HISTORY, NEGLIGIBLE, Method
from geo_risk.levee.flooding.outcome import Flooded, conclude, doubt_small_floods, with_losses
from geo_risk.levee.flooding.runs import route_all
from geo_risk.levee.inputs import Inputs
from geo_risk.levee.limit_states import MODES
from geo_risk.levee.lines import Remarks
from geo_risk.levee.section import Assessment, Site, assess
from geo_risk.spatial.sides import sides_apart

CRUDE_SAMPLES = 1_000_000
_POOR_SURFACE = 0.03
_ESTIMATES = {**{f"p_{name}": name for name in (*MODES, "failure")}, "p_failure_prior": "prior", "risk": "risk"}
_TEXT = ("levee", "section", "main_mode", "assessed", "polder")
_OPTIONAL = ("p_history", "p_history_se", "slip_surface_error", "polder", "survey_distance_m")


@dataclass(frozen=True)
class Outcome:
    inputs: Inputs
    sections: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    flooded: Flooded | None


def compute(inputs: Inputs, job: Job) -> Outcome:
    settings, flooding, flooded = inputs.settings, inputs.flooding, None
    if flooding:
        routed = route_all(flooding, inputs.lines, inputs.sites, inputs.polders, settings.design_return_period, job)
        inputs = replace(inputs, sites=with_losses(inputs.sites, routed, inputs.lines, job))
    method = Method(
        job.seed, settings.target_cov, (settings.samples or CRUDE_SAMPLES) if settings.method == "monte_carlo" else None
    )
    work = partial(assess, method=method, design_return_period=settings.design_return_period, measures=inputs.measures)
    found = job.map(f"Assessing {len(inputs.sites):,} levee sections", work, inputs.sites)
    job.progress("Adding up levees, polders and works")
    for message in _remarks(inputs, found, method).messages:
        job.warn(message)
    sections = _sections(inputs, found)
    tables = {"levee_summary": totals.by_levee(inputs.lines, sections)}
    if len(polders := totals.by_polder(inputs.sites, found, sections)):
        tables["levee_polders"] = polders
    if inputs.measures:
        tables["levee_measures"] = works.by_measure(inputs, found, sections)
    if settings.investment:
        design = math.log(settings.design_return_period)
        levels = np.array([float(site.levels.level(design)) if site else np.nan for site in inputs.sites])
        tables["levee_investment"] = works.plans(tables["levee_measures"], sections, levels, settings.investment.budget)
        sections = sections.join(works.planned(tables["levee_investment"], settings.investment.years))
    if flooding:
        doubt_small_floods(routed, sections["p_failure"].to_numpy(), inputs.lines, job)
        flooded = conclude(flooding, routed, inputs.sites, found, sections, settings.design_return_period, job)
    return Outcome(inputs, sections, tables, flooded)


def _remarks(inputs: Inputs, found: Sequence[Assessment | None], method: Method) -> Remarks:
    remarks = Remarks(inputs.lines)
    remedy = "Raise `samples`, or use the fast method" if method.crude_samples else "See the columns of standard errors"
    for number, each in enumerate(found):
        if each is None:
            continue
        if each.estimate.values["history"] < IMPOSSIBLE_HISTORY:
            remarks.add(
                "The model finds the flood history of {} all but impossible, and gives the result without it. "
                "Either the record or the section's inputs are wrong, or their spreads too narrow.",
                number,
            )
        if not all(estimate.on_target for estimate in (each.estimate, *each.after.values())):
            remarks.add(f"Some result for {{}} is less precise than `target_cov`. {remedy}.", number)
        for name, after in each.after.items():
            if -after.values["spared"] > max(
                2 * after.errors["spared"], 0.05 * each.estimate.values["failure"], NEGLIGIBLE
            ):
                remarks.add(f"levee.measures.{name}: it makes failure likelier in {{}}.", number)
        if (site := inputs.sites[number]) and each.estimate.values["failure"] > 2 * site.chance_of_least_loss():
            remarks.add(
                "Most failures of {} come in floods smaller than any in `losses`, and are charged the smallest loss "
                "given. Add a loss for a smaller flood.",
                number,
            )
        if each.surface_error > _POOR_SURFACE:
            remarks.add(
                f"The response surface for slip is over {_POOR_SURFACE:.0%} off Bishop's method for {{}}.", number
            )
        if each.safety_factors.get("slip", math.inf) < 1 and each.estimate.values["slip"] > 0.5:
            remarks.add("The slope would slip in most years in {}. Check its shape and strength.", number)
    return remarks


def _sections(inputs: Inputs, found: Sequence[Assessment | None]) -> pd.DataFrame:
    lines = inputs.lines
    table = pd.DataFrame(
        [_row(site, each) if site and each else {} for site, each in zip(inputs.sites, found, strict=True)]
    )
    table = table.assign(
        levee=[lines.levees[each].id for each in lines.owner],
        section=lines.names,
        from_m=np.concatenate([levee.cuts[:-1] for levee in lines.levees]).round(3),
        to_m=np.concatenate([levee.cuts[1:] for levee in lines.levees]).round(3),
        polder=inputs.polders,
        survey_distance_m=inputs.survey_distances.round(1),
        drawn_side=sides_apart([levee.route.at(levee.cuts, in_degrees=True) for levee in lines.levees])[lines.owner],
    ).astype(dict.fromkeys(_TEXT, "str"))
    table["priority"] = table[ranked_by(table)].rank(method="first", ascending=False).astype("Int64")
    return table.drop(columns=[name for name in _OPTIONAL if table[name].isna().all()])


def ranked_by(sections: pd.DataFrame) -> str:
    """Risks and chances cannot be ranked together, so risk serves only if every assessed section has one."""
    return "risk" if sections["risk"].count() == sections["p_failure"].count() else "p_failure"


def _row(site: Site, found: Assessment) -> dict[str, Any]:
    values, errors = found.estimate.values, found.estimate.errors
    row: dict[str, Any] = {"assessed": ", ".join(site.modes), "slip_surface_error": found.surface_error}
    for column, name in (_ESTIMATES | {"p_history": "history" if site.history else ""}).items():
        row |= {column: values.get(name, math.nan), f"{column}_se": errors.get(name, math.nan)}
    # With no failure at all there is nothing to share out.
    failure, all_modes = values["failure"] or math.nan, sum(values[mode] for mode in site.modes) or math.nan
    row |= {f"share_{mode}": values.get(mode, math.nan) / all_modes for mode in MODES}
    factor = min(found.safety_factors.values(), default=math.nan)
    return row | {
        "main_mode": max(site.modes, key=values.__getitem__) if values["failure"] else None,
        "loss_given_failure": row["risk"] / failure,
        "share_extrapolated": min(values["extrapolated"] / failure, 1.0),
        "safety_factor": factor,
        "crest": min(each.section.mean("crest") for each in site.scenarios) if "overflow" in site.modes else math.nan,
    }


def worst_cov(sections: pd.DataFrame) -> float:
    """Return the largest standard error of a chance of failure that matters, as a share of it."""
    return float(
        np.nan_to_num((sections["p_failure_se"] / sections["p_failure"])[sections["p_failure"] > NEGLIGIBLE].max())
    )

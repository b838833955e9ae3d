"""Runs the model on a study's inputs, and gathers the numbers into the analysis's tables."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.drought import areas, ranges
from geo_risk.drought.dependence import Dependence
from geo_risk.drought.faulttree.tree import FaultTree
from geo_risk.drought.inputs import Inputs
from geo_risk.drought.model import AreaRisk, Model
from geo_risk.drought.tree_results import TreeResults
from geo_risk.errors import InputError, counted, listing
from geo_risk.job import Job
from geo_risk.spatial.drainage import accumulated


@dataclass(frozen=True)
class Outcome:
    """`detail`, `summary` and most `tables` are of the system tree or, with a tree in every area, of `focus`."""

    inputs: Inputs
    dependence: Dependence
    focus: int | None
    detail: TreeResults
    summary: dict[str, Any]
    basins: pd.DataFrame
    tables: dict[str, pd.DataFrame]


def compute(inputs: Inputs, job: Job) -> Outcome:
    settings, logic = inputs.settings, inputs.logic
    job.progress("Compiling the fault tree")
    tree = FaultTree(logic.gates, logic.top, events=list(logic.events), max_nodes=settings.max_nodes)
    dependence = Dependence() if settings.as_published else inputs.dependence
    model = Model(tree, inputs.q, inputs.links, dependence, job.workers)
    job.progress(f"Evaluating the tree on {counted(model.evaluations, 'row')} of probabilities")
    risk = model.risk()
    focus = _focus(inputs, risk, job) if settings.per_area else None
    local = model.above(focus or 0).in_years(~np.isnan(risk.by_year[:, focus or 0]))
    job.progress("Finding the importances and counting the sets")
    detail = TreeResults(local, logic, settings.max_nodes)
    variants = _variants(inputs, detail)
    summary = _summary(inputs, detail, variants, risk if dependence.dry else None, focus)
    if inputs.ranges:
        summary |= _sampled(inputs, local, job)
    if summary["note"]:
        job.warn(summary["note"])
    job.progress("Listing the gates, sets and bounds")
    tables = {
        "drought_summary": _summary_table(summary),
        "drought_events": _events(inputs, detail, variants),
        "drought_gates": detail.gates(),
        "drought_cut_sets": detail.cut_sets(settings.listed_sets),
        "drought_path_sets": detail.path_sets(settings.listed_sets),
        "drought_bounds": _bounds(inputs, detail, variants),
    }
    if dependence.dry:
        tables["drought_years"] = pd.DataFrame({"year": dependence.years, "p_top": risk.by_year[:, focus or 0]})
    job.progress("Working out each area's results")
    if focus is None:
        basins = areas.system_columns(inputs, detail)
    else:
        basins = areas.per_area_columns(inputs, model, risk)
        tables["drought_area_events"] = areas.area_events(inputs, risk)
    return Outcome(inputs, local.dependence, focus, detail, summary, basins, tables)


def _focus(inputs: Inputs, risk: AreaRisk, job: Job) -> int:
    """Return the area chosen, or else the one with most areas upstream, and among those the worst."""
    unknown = np.isnan(risk.p_top)
    cause = "an event has no probability there" + (" or upstream" if inputs.logic.uses_upstream else "")
    if unknown.all():
        raise InputError(f"{inputs.basins.label}: no area has a result, as {cause}. Fill in the missing values.")
    if inputs.focus is not None and unknown[inputs.focus]:
        raise InputError(
            f'focus: "{inputs.ids[inputs.focus]}" has no result, as {cause}. Fill that in, or choose another.'
        )
    if unknown.any():
        job.warn(
            f"There is no result for {counted(int(unknown.sum()), 'area')} ({listing(inputs.ids[unknown])}): {cause}."
        )
    if inputs.focus is not None:
        return inputs.focus
    sizes = accumulated(inputs.links, np.ones(len(unknown))) if inputs.logic.uses_upstream else np.ones(len(unknown))
    return int(np.lexsort((-np.nan_to_num(risk.p_top), -sizes, unknown))[0])


def _variants(inputs: Inputs, detail: TreeResults) -> dict[str, TreeResults]:
    """Return the results under other assumptions, by the ending of their columns' names."""
    local = detail.model
    models = {"independent": local.independent()} if local.dependence else {}
    if inputs.ranges:
        models |= {name: ranges.at_limit(local, inputs.ranges, end) for end, name in enumerate(("at_min", "at_max"))}
    return {name: replace(detail, model=model) for name, model in models.items()}


def _summary(
    inputs: Inputs, detail: TreeResults, variants: dict[str, TreeResults], record: AreaRisk | None, focus: int | None
) -> dict[str, Any]:
    summary = detail.summary | {f"p_top_{name}": variant.p_top for name, variant in variants.items()}
    if focus is not None:
        summary["area"] = inputs.ids[focus]
    if record:
        summary |= {"p_top_se": float(record.standard_error[focus or 0]), "years": int(record.years[focus or 0])}
    return summary


def _sampled(inputs: Inputs, local: Model, job: Job) -> dict[str, Any]:
    samples = inputs.settings.samples
    if samples is None and not (samples := ranges.affordable_samples(local)):
        job.warn("The ranges were not sampled, as that would take minutes. Set `samples` to sample them anyway.")
    if not samples:
        return {}
    job.progress(f"Drawing {samples:,} samples from the ranges")
    found = ranges.sampled_interval(local, inputs.ranges, samples, job.seed)
    names = ("p_top_p05", "p_top_p95", "p_top_p05_se", "p_top_p95_se", "samples")
    return dict(zip(names, (*found.limits.tolist(), *found.standard_errors.tolist(), found.samples), strict=True))


def _summary_table(summary: dict[str, Any]) -> pd.DataFrame:
    # No GeoPackage integer holds a count past 2⁶³, so that is stored as a real number.
    counts = {name: "Int64" if (summary[name] or 0) < 2**63 else float for name in ("cut_sets", "path_sets")}
    return pd.DataFrame([summary]).astype({**counts, "note": "str"})


def _events(inputs: Inputs, detail: TreeResults, variants: dict[str, TreeResults]) -> pd.DataFrame:
    events = detail.events()
    events["area"] = inputs.ids.reindex(inputs.homes).array
    events["group"] = pd.Series([event.group for event in inputs.logic.events.values()], dtype="str")
    for name, variant in variants.items():
        events[f"criticality_{name}"] = variant.importances.criticality
        if name != "independent":
            events[f"birnbaum_{name}"] = variant.importances.birnbaum
    return events


def _bounds(inputs: Inputs, detail: TreeResults, variants: dict[str, TreeResults]) -> pd.DataFrame:
    # A group cannot be the only associated one if events outside it are dependent, as the upstream ones are.
    applies = detail.summary["cut_sets"] and detail.summary["path_sets"] and not inputs.logic.uses_upstream
    dependence = detail.model.dependence
    dependent = {*dependence.dry, *(event for factor in dependence.factors for event in factor.events)}
    groups = {
        name: events
        for name, events in inputs.logic.groups.items()
        if applies and len(events) > 1 and dependent <= set(events)
    }
    patterns = {"minimum": variants.get("at_min"), "basic": detail, "maximum": variants.get("at_max")}
    rows = [{"pattern": name, **row} for name, results in patterns.items() if results for row in results.bounds(groups)]
    return pd.DataFrame(rows).astype({"group": "str"})

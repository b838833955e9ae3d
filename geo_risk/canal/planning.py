"""Prices works of many sizes on every segment, and draws up the three plans."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats, Indices
from geo_risk.canal.grounding import Canal
from geo_risk.canal.inputs import Inputs
from geo_risk.canal.plans import Options, annuity
from geo_risk.canal.settings import CanalSettings
from geo_risk.canal.works import MEASURES, Works
from geo_risk.job import Job

# Tried beside the least that meets the limit: m of width and of depth, and times the radius.
SIZES = {"widen": (5, 10, 20, 30, 50, 75, 100, 150, 200), "deepen": (0.5, 1, 2, 3, 5), "ease": (1.25, 1.5, 2, 3)}
_PLACE = ["segment", "name", "from_km", "to_km"]


def reasons(works: Works, least: Mapping[str, Floats]) -> pd.Series:
    """Say for each segment why any measure cannot meet the limit."""
    canal = works.canal
    shallow = canal.blocked[canal.transits > 0].any(axis=0)
    on_the_slope = canal.ships.draught[canal.transits > 0].max() > np.minimum.reduceat(
        canal.channel.buoy_depth, canal.firsts
    )
    texts = {
        "widen": np.where(
            shallow,
            "No widening lets a ship pass that reaches the bed.",
            f"No widening up to {works.max_widening:,g} m is enough, as ships spread out with the width.",
        ),
        "deepen": np.where(
            on_the_slope,
            f"No deepening up to {works.max_deepening:g} m is enough.",
            "Deepening does nothing, as every ship floats at the buoys.",
        ),
        "ease": np.where(np.isfinite(works.tightest), "Even a straight is not enough.", "There is no bend to ease."),
    }
    rows = zip(*(np.where(np.isnan(least[each]), texts[each], "") for each in MEASURES), strict=True)
    return pd.Series([" ".join(filter(None, row)) or None for row in rows], dtype="str")


def tables(
    inputs: Inputs, works: Works, least: Mapping[str, Floats], segments: pd.DataFrame, job: Job
) -> tuple[dict[str, pd.DataFrame], Floats]:
    """Return the tables, and the most that each cost can remove."""
    settings, costs = inputs.settings, inputs.settings.costs
    assert costs
    over = works.canal.chance_per_km > (settings.allowable or np.inf)
    measures = _ranked(pd.concat(_priced(inputs, works, least, job), ignore_index=True), over, settings)
    measures[_PLACE] = segments[_PLACE].iloc[measures["position"]].reset_index(drop=True)
    options = Options(*(measures[each].to_numpy() for each in ("position", "cost", "benefit", "enough")))
    factor = annuity(costs.life_years, costs.discount_rate)
    chosen = {"limit": options.meeting_the_limit()} if settings.allowable else {}
    chosen |= {"budget": _within(options, costs.budget, job)} if costs.budget else {}
    chosen |= {"least_total": options.least_total(factor)} if settings.outcomes else {}
    parts = {name: measures.iloc[np.sort(rows)].assign(plan=name) for name, rows in chosen.items()}
    plan = pd.concat([measures.iloc[:0].assign(plan=pd.Series(dtype="str")), *parts.values()], ignore_index=True)
    plans = pd.DataFrame(
        [_total(name, part, int(over.sum())) for name, part in parts.items()],
        columns=["plan", "segments", "cost", "groundings_removed", "risk_removed", "over_limit"],
    )
    plans["net_benefit"] = factor * plans["risk_removed"] - plans["cost"]
    if not settings.allowable:
        plans = plans.drop(columns="over_limit")
    return {"measures": measures, "plan": plan, "plans": plans}, options.frontier()


def _ranked(measures: pd.DataFrame, over: np.ndarray, settings: CanalSettings) -> pd.DataFrame:
    """Return the works that do some good, the best buy first. With no outcomes, groundings stand in for risk."""
    benefit = measures["risk_removed" if settings.outcomes else "groundings_removed"]
    enough = (measures["p_per_km"] <= (settings.allowable or 0)) & over[measures["position"]]
    measures = measures.assign(benefit=benefit, enough=enough, benefit_cost=benefit / measures["cost"])
    # The limit is on the chance, so it also holds where a grounding costs nothing.
    useful = measures[(benefit > 0) | enough].drop_duplicates(["position", "measure", "size_m"])
    ranked = useful.sort_values("benefit_cost", ascending=False, kind="stable", ignore_index=True)
    return ranked.assign(rank=ranked.index + 1)


def _within(options: Options, budget: float, job: Job) -> Indices:
    job.progress("Spending the budget")
    rows, gap = options.within(budget)
    if gap > 0.001:
        job.warn(f"The search for the budget's best plan was cut short. The best could remove up to {gap:.1%} more.")
    return rows


def _priced(inputs: Inputs, works: Works, least: Mapping[str, Floats], job: Job) -> Iterator[pd.DataFrame]:
    canal, stations = works.canal, inputs.stations
    factors = np.nan_to_num(
        inputs.sections.column("cost_factor", stations.section[inputs.assessed[stations.segment]]), nan=1
    )
    for done, measure in enumerate(MEASURES):
        job.progress("Pricing the works", done / len(MEASURES))
        if not (price := getattr(inputs.settings.costs, measure)):
            continue
        none, most = works.span(measure)
        tried = [np.ceil(none * each / 100) * 100 if measure == "ease" else none + each for each in SIZES[measure]]
        for sizes in (*([np.nan_to_num(least[measure])] if least else []), *tried):
            sizes = np.minimum(sizes, most)
            cost = price * canal.summed(factors * works.quantities(measure, sizes))
            yield _effects(canal, works.after(measure, sizes), bool(inputs.settings.outcomes)).assign(
                measure=measure, size_m=sizes, cost=cost
            )[cost > 0]


def _effects(before: Canal, after: Canal, with_risk: bool) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "position": np.arange(len(before.firsts)),
            "groundings_removed": before.groundings - after.groundings,
            "risk_removed": (before.risks - after.risks) * (1 if with_risk else np.nan),
            "p_per_km": after.chance_per_km,
        }
    )


def _total(name: str, works: pd.DataFrame, over_before: int) -> tuple[object, ...]:
    sums = (float(works[each].sum(skipna=False)) for each in ("cost", "groundings_removed", "risk_removed"))
    return name, len(works), *sums, over_before - int(works["enough"].sum())


def by_segment(planned: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return each segment's best buy, and what each plan does there."""
    measures = planned["measures"]
    best = measures[measures["benefit"] > 0].drop_duplicates("segment").set_index("segment")
    found = best[["measure", "benefit_cost"]].rename(columns={"measure": "best_measure"})
    for name in planned["plans"]["plan"]:
        found[f"plan_{name}"] = planned["plan"][planned["plan"]["plan"] == name].set_index("segment")["measure"]
    return found

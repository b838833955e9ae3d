"""The tables of what each measure would do, and of the plans that a budget allows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geo_risk.levee import investment
from geo_risk.levee.inputs import Inputs
from geo_risk.levee.section import Assessment

_PLACE = ["levee", "section", "from_m", "to_m"]
_AFTER = {"p_failure_after": "failure", "risk_after": "risk", "benefit": "saved"}
_FIGURES = [f"{column}{ending}" for column in _AFTER for ending in ("", "_se")]


def by_measure(inputs: Inputs, found: Sequence[Assessment | None], sections: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each measure that changes a section, indexed by the section's number."""
    numbers, rows, lengths = [], [], (sections["to_m"] - sections["from_m"]).to_numpy()
    for number, each in enumerate(found):
        for name, after in each.after.items() if each else ():
            measure = inputs.settings.measures[name]
            figures = [known.get(key, np.nan) for key in _AFTER.values() for known in (after.values, after.errors)]
            numbers.append(number)
            rows.append([name, measure.cost + measure.cost_per_m * lengths[number], *figures])
    table = pd.DataFrame(rows, numbers, ["measure", "cost", *_FIGURES])
    table = table.astype({"measure": "str"} | dict.fromkeys(["cost", *_FIGURES], float))
    # A section's risk does not shrink with its length, so a short remainder would otherwise look like a bargain.
    full = {
        name: each.cost + each.cost_per_m * inputs.settings.section_length
        for name, each in inputs.settings.measures.items()
    }
    return table.assign(
        benefit_cost=table["benefit"] / table["measure"].map(full).astype(float), **sections.loc[numbers, _PLACE]
    )


def plans(measures: pd.DataFrame, sections: pd.DataFrame, design_levels: np.ndarray, budget: float) -> pd.DataFrame:
    """Every order gives a section the same measure, its best for the cost, so that only the orders differ."""
    best = measures[measures["benefit"] >= 0].sort_values(
        ["benefit_cost", "cost"], ascending=[False, True], kind="stable"
    )
    best = best[~best.index.duplicated()].sort_index()
    factors, risks = sections.loc[best.index, ["safety_factor", "risk"]].to_numpy().T
    parts = []
    for name, order in investment.orders(
        factors, risks, best["benefit_cost"].to_numpy(), design_levels[best.index]
    ).items():
        plan = best.iloc[order]
        parts.append(
            plan.assign(
                order=name,
                step=np.arange(1, len(plan) + 1),
                year=investment.years_finished(plan["cost"].to_numpy(), budget),
                cumulative_cost=plan["cost"].cumsum(),
                cumulative_benefit=plan["benefit"].cumsum(),
                cumulative_benefit_se=plan["benefit_se"].cumsum(),
            )
        )
    return pd.concat(parts).astype({"order": "str"})


def planned(plans: pd.DataFrame, years: int) -> pd.DataFrame:
    """Return the measure and the year of the sections that the order of benefit to cost reaches."""
    plan = plans[(plans["order"] == "benefit_cost") & (plans["year"] <= years)]
    return pd.DataFrame({"planned_measure": plan["measure"], "planned_year": plan["year"].astype("Int64")})

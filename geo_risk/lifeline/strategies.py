"""Compares one system's strategies, and answers the deadline question."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats
from geo_risk.job import Job
from geo_risk.lifeline import planning
from geo_risk.lifeline.inputs import Inputs
from geo_risk.lifeline.planning import Deadline
from geo_risk.lifeline.repairs import Strategy
from geo_risk.lifeline.statistics import blocks, is_heavy, percentile


@dataclass(frozen=True)
class Comparison:
    strategies: dict[str, Strategy]
    table: pd.DataFrame

    @property
    def better(self) -> str:
        """The strategy with the least wait, if that is clearly less than as planned."""
        best = self.table.loc[self.table["mean_outage_h"].round(6).idxmin()]
        clear = best["saved_h"] > max(0.01 * self.table["mean_outage_h"].iloc[0], 2 * best.get("saved_h_se", 0))
        return str(best["strategy"]) if clear else "own"

    @property
    def for_deadline(self) -> tuple[str, float] | None:
        """The strategy that needs the fewest workers, the simpler of equals, and their number."""
        if "crew_needed" not in self.table or not self.table["crew_needed"].count():
            return None
        best = self.table.loc[self.table["crew_needed"].idxmin()]
        return best["strategy"], float(best["crew_needed"])


def compare(name: str, inputs: Inputs, job: Job) -> Comparison:
    settings, lifeline = inputs.settings, inputs.lifelines[name]
    system, deadline = lifeline.system, None
    if settings.deadline_days:
        deadline = Deadline(24 * settings.deadline_days, settings.deadline_share, settings.confidence)
    strategies = planning.usual_strategies(system, lifeline.areas.strategy)
    usual = list(strategies.values())
    for key, aim in ({"searched": None} | ({"searched_deadline": deadline} if deadline else {})).items():
        if system.areas > 1 or key == settings.systems[name].strategy:
            job.progress(step := f"Searching for a better order of {name} repairs")
            trials = settings.search_trials if system.areas > 1 else 0
            strategies[key] = planning.search(system, usual, job.seed, trials, aim, partial(job.progress, step))
    count = inputs.realisations if system.sampled else 1
    work = partial(planning.compare, system, strategies, deadline, job.seed)
    found = np.concatenate(
        job.map(f"Comparing strategies for {name}", work, blocks(count), batch=1, heavy=is_heavy([system], count))
    )
    people = system.supply.people.sum() if inputs.has_people else np.nan
    rows = [
        {"system": name, "strategy": key} | _row(found[:, column], found[:, 0, 0], people, deadline)
        for column, key in enumerate(strategies)
    ]
    table = pd.DataFrame(rows)
    return Comparison(strategies, table if count > 1 else table.loc[:, ~table.columns.str.endswith("_se")])


def _row(found: Floats, as_planned: Floats, people: float, deadline: Deadline | None) -> dict[str, float]:
    hours, most, crews = found.T
    row: dict[str, float] = {}
    samples = {
        "mean_outage_h": hours,
        "person_days": hours * people / 24,
        "saved_h": as_planned - hours,
        "most_restored_h": most,
    }
    for name, values in samples.items():
        row |= {name: values.mean(), f"{name}_se": values.std() / math.sqrt(max(len(values) - 1, 1))}
    if deadline:
        crew, (_, error) = deadline.crew(crews), percentile(np.minimum(crews, 1e300), deadline.confidence)
        possible = math.isfinite(crew)
        row |= {
            "crew_needed": math.ceil(crew - 1e-9) if possible else np.nan,
            "crew_needed_se": float(error) if error < 1e200 and possible else np.nan,
        }
    return row


def plans(name: str, inputs: Inputs, comparison: Comparison) -> pd.DataFrame:
    ids = inputs.lifelines[name].areas.table.values["id"].to_numpy()
    parts = [
        pd.DataFrame(
            {"area": ids[each.order], "share": each.shares[each.order], "priority": np.arange(1, len(ids) + 1)}
        ).assign(system=name, strategy=key, trunk_first="yes" if each.trunk_first else "no")
        for key, each in comparison.strategies.items()
    ]
    return pd.concat(parts, ignore_index=True).astype({"area": "str"})

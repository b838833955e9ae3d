"""Runs the model on a study's inputs, and gathers the numbers into the analysis's tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats, sums_by
from geo_risk.errors import counted
from geo_risk.job import Job
from geo_risk.lifeline import strategies
from geo_risk.lifeline.fields import PERCENTILES, day_column
from geo_risk.lifeline.inputs import Inputs
from geo_risk.lifeline.repairs import Strategy
from geo_risk.lifeline.simulation import Simulation, timeline
from geo_risk.lifeline.statistics import Tally, blocks, in_turn, is_heavy, merged, percentile
from geo_risk.lifeline.strategies import Comparison
from geo_risk.lifeline.supply import FLOWS

_UNITS = {"water": "m3", "power": "mwh"}
_AT_ONCE = 5000


@dataclass(frozen=True)
class Outcome:
    """`frames` are the columns of each layer and table, by its name."""

    inputs: Inputs
    frames: dict[str, pd.DataFrame]

    def of(self, table: str, system: str) -> pd.DataFrame:
        frame = self.frames[f"lifeline_{table}"]
        return frame[frame["system"] == system]


def compute(inputs: Inputs, job: Job) -> Outcome:
    comparisons = {name: strategies.compare(name, inputs, job) for name in inputs.systems}
    chosen = {
        name: each.strategies.get(inputs.settings.systems[name].strategy, each.strategies["own"])
        for name, each in comparisons.items()
    }
    job.progress("Finding how long the repairs can take")
    times = timeline(inputs.systems, job.seed, inputs.realisations)
    tallies = _simulate(
        "Restoring", partial(Simulation(inputs.systems, chosen, job.seed).to_the_end, times), inputs, job
    )
    given = inputs.meshes.table.values.reset_index(drop=True)
    meshes = given[given.columns.intersection(["mesh_code", "name", "population", "workers"])].assign(**inputs.shaking)
    frames: dict[str, pd.DataFrame] = {}
    for name, tally in tallies.items():
        meshes = meshes.join(_meshes(name, inputs, tally, job).add_prefix(f"{name}_"))
        frames |= {
            f"lifeline_{name}_links": _links(name, inputs, tally),
            f"lifeline_{name}_areas": _areas(name, inputs, tally, chosen[name]),
        }
    summary = pd.DataFrame([_summary(name, inputs, tally) for name, tally in tallies.items()])
    frames |= {
        "lifeline_meshes": meshes,
        "lifeline_summary": summary.join(_better(inputs, comparisons, times, job)).join(
            _deadline(inputs, comparisons, chosen, job)
        ),
        "lifeline_timeline": pd.concat(
            [_timeline(name, inputs, tally, times) for name, tally in tallies.items()], ignore_index=True
        ),
        "lifeline_strategies": pd.concat([each.table for each in comparisons.values()], ignore_index=True),
        "lifeline_plans": pd.concat(
            [strategies.plans(name, inputs, each) for name, each in comparisons.items()], ignore_index=True
        ),
    }
    return Outcome(inputs, frames)


def _simulate(
    verb: str, work: Callable[[Sequence[int]], dict[str, Tally]], inputs: Inputs, job: Job
) -> dict[str, Tally]:
    count = inputs.realisations
    step = f"{verb} {' and '.join(inputs.systems)}" + f" in {counted(count, 'realisation')}" * (count > 1)
    return merged(in_turn(job.each(step, work, blocks(count), batch=1, heavy=is_heavy(inputs.systems.values(), count))))


def _means(tally: Tally, columns: Mapping[str, str], factor: Floats | float = 1.0) -> dict[str, Floats]:
    """Return the mean of each quantity under its column's name and, if it was sampled, its standard error."""
    found = {column: tally.mean(name) * factor for column, name in columns.items()}
    return found | {f"{column}_se": tally.error(name) * factor for column, name in columns.items() if tally.count > 1}


def _same(*names: str) -> dict[str, str]:
    return {name: name for name in names}


def _people_days(inputs: Inputs, name: str) -> float:
    return inputs.systems[name].supply.people.sum() / 24 if inputs.has_people else np.nan


def _meshes(name: str, inputs: Inputs, tally: Tally, job: Job) -> pd.DataFrame:
    lifeline, days = inputs.lifelines[name], inputs.meshes.column("population") / 24
    columns = {"area": lifeline.areas.table.values["id"].array[lifeline.areas.area], "damage": lifeline.damage.by_mesh}
    columns |= _means(tally, _same("repaired_h", "restored_h", "served_h")) | _means(
        tally, {"person_days": "lost_h"}, days
    )
    if inputs.depends(name):
        columns |= _means(tally, _same("delay_h")) | _means(tally, {"person_days_alone": "lost_alone_h"}, days)
    columns["main_cause"] = _main_causes(columns)
    if tally.count == 1:
        return pd.DataFrame(columns)
    rows = tally.kept["served_h"]
    parts = job.map(
        f"Finding the percentiles for {name}",
        lambda start: _spread(np.array([row[start : start + _AT_ONCE] for row in rows]), inputs),
        range(0, len(days), _AT_ONCE),
        heavy=False,
    )
    return pd.DataFrame(columns).join(pd.concat(parts, ignore_index=True))


def _main_causes(columns: Mapping[str, Floats]) -> pd.Series:
    repaired, restored, served = (columns[f"{each}_h"] for each in ("repaired", "restored", "served"))
    delay = columns.get("delay_h", 0 * served)
    parts = {
        "repairs": repaired,
        "network": restored - repaired,
        "dependence": delay,
        "supply": served - restored - delay,
    }
    longest = np.nan_to_num(list(parts.values())).argmax(axis=0)
    return pd.Series(np.array(list(parts), dtype=object)[longest], dtype="str").where(served > 0)


def _spread(served: np.ndarray, inputs: Inputs) -> pd.DataFrame:
    found = {}
    for each in PERCENTILES:
        found[f"served_p{each}_h"], found[f"served_p{each}_h_se"] = percentile(served, each / 100)
    for day in inputs.settings.days:
        chance = np.where(np.isnan(served[0]), np.nan, (served <= np.float32(24 * day)).mean(axis=0))
        found |= {day_column(day): chance, f"{day_column(day)}_se": np.sqrt(chance * (1 - chance) / (len(served) - 1))}
    return pd.DataFrame(found)


def _links(name: str, inputs: Inputs, tally: Tally) -> pd.DataFrame:
    lifeline = inputs.lifelines[name]
    values = lifeline.layout.links.values.reset_index(drop=True)
    ids = values["id"] if "id" in values else pd.Series(np.arange(1, len(values) + 1)).astype("str")
    columns = {"id": ids, "length_m": lifeline.layout.lengths, "on_trunk": np.where(lifeline.trunk, "yes", "no")}
    columns |= {} if lifeline.damage.by_link is None else {"damage": lifeline.damage.by_link}
    return pd.DataFrame(columns | _means(tally, _same("working_h", "connected_h")))


def _areas(name: str, inputs: Inputs, tally: Tally, strategy: Strategy) -> pd.DataFrame:
    lifeline = inputs.lifelines[name]
    system, values = lifeline.system, lifeline.areas.table.values.reset_index(drop=True)
    weight, damage = (sums_by(system.supply.area, each, system.areas) for each in (system.supply.people, system.damage))
    sources = lifeline.layout.nodes.values["id"].array[lifeline.layout.sources[system.supply.district]]
    return values[values.columns.intersection(["id", "name"])].assign(
        crew_share=strategy.shares,
        crew_priority=np.argsort(strategy.order) + 1,
        fed_by=pd.Series(sources).where(weight > 0),
        people=weight.round(3) if inputs.has_people else np.nan,
        damage=damage,
        **_means(tally, {"repaired_h": "area_repaired_h"}),
        **_means(tally, {"mean_outage_h": "area_lost_h"}, 1 / np.where(weight > 0, weight, np.nan)),
        **_means(tally, {"person_days": "area_lost_h"}, 1 / 24 if inputs.has_people else np.nan),
    )


def _summary(name: str, inputs: Inputs, tally: Tally) -> dict[str, object]:
    system, settings = inputs.systems[name], inputs.settings.systems[name]
    figures = _means(
        tally,
        _same("all_repaired_h", "most_served_h")
        | {"mean_outage_h": "mean_lost_h", "mean_outage_alone_h": "mean_lost_alone_h"},
    )
    figures |= _means(
        tally, {"person_days": "mean_lost_h", "person_days_alone": "mean_lost_alone_h"}, _people_days(inputs, name)
    )
    known = {"system": name, "strategy": settings.strategy, "crew": settings.crew, "damage": system.damage.sum()}
    return (
        known
        | {"people": round(24 * _people_days(inputs, name), 3)}
        | {column: float(each) for column, each in figures.items()}
    )


def _timeline(name: str, inputs: Inputs, tally: Tally, times: Floats) -> pd.DataFrame:
    columns = {"time_h": times} | _means(tally, _same("share_restored", "share_served", "share_served_alone"))
    for each in (PERCENTILES[0], PERCENTILES[-1]) if tally.count > 1 else ():
        columns[f"share_served_p{each}"], columns[f"share_served_p{each}_se"] = percentile(
            np.array(tally.kept["share_served"]), each / 100
        )
    if inputs.lifelines[name].amounts:
        flows = (*FLOWS, "stored") if name == "water" else ("produced", "delivered")
        columns |= _means(tally, {f"{flow}_{_UNITS[name]}": flow for flow in flows})
    return pd.DataFrame(columns).assign(system=name)


def _better(inputs: Inputs, comparisons: Mapping[str, Comparison], times: Floats, job: Job) -> pd.DataFrame:
    """An order that reconnects one system sooner can hold up the other, so the advice is tried on the whole model."""
    names = {name: each.better for name, each in comparisons.items()}
    table = pd.DataFrame({"better_strategy": names.values()})
    mapped = {name: each.strategy for name, each in inputs.settings.systems.items()}
    if names == mapped or not any(map(inputs.depends, names)):
        return table
    plan = {name: comparisons[name].strategies[each] for name, each in names.items()}
    work = partial(Simulation(inputs.systems, plan, job.seed).to_the_end, times)
    tallies = _simulate("Checking better orders for", work, inputs, job)
    return table.join(
        pd.DataFrame([_means(each, {"better_outage_h": "mean_lost_h"}) for each in tallies.values()], dtype=float)
    )


def _deadline(
    inputs: Inputs, comparisons: Mapping[str, Comparison], chosen: Mapping[str, Strategy], job: Job
) -> pd.DataFrame:
    """Run the answer through the whole model, since crews alone do not bring supply back."""
    if not (days := inputs.settings.deadline_days):
        return pd.DataFrame()
    answers = {name: found for name, each in comparisons.items() if (found := each.for_deadline)}
    systems, plan = inputs.systems, dict(chosen)
    for name, (strategy, crew) in answers.items():
        # A system that needs nobody keeps its crew.
        systems[name] = replace(systems[name], crew=crew or systems[name].crew)
        plan[name] = comparisons[name].strategies[strategy]
    work = partial(Simulation(systems, plan, job.seed).at, 24 * days)
    tallies = _simulate("Checking the deadline for", work, inputs, job) if answers else {}
    rows: dict[str, dict[str, object]] = {
        name: {"deadline_strategy": None, "deadline_crew": np.nan} for name in systems
    }
    for name, (strategy, crew) in answers.items():
        shares = _means(tallies[name], {"deadline_served": "share_served"})
        rows[name] = {"deadline_strategy": strategy, "deadline_crew": crew}
        rows[name] |= {column: float(each) for column, each in shares.items()}
    return pd.DataFrame(list(rows.values())).astype({"deadline_strategy": "str"})

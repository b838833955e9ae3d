"""The columns of the map layer, in each of the two ways onto the map."""

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats
from geo_risk.drought.dry_years import mean_of_known
from geo_risk.drought.inputs import Inputs
from geo_risk.drought.model import AreaRisk, Model
from geo_risk.drought.ranges import at_limit
from geo_risk.drought.system import contribution
from geo_risk.drought.tree_results import TreeResults

UPSTREAM = "upstream"


def system_columns(inputs: Inputs, results: TreeResults) -> pd.DataFrame:
    """Return what each area adds to one system tree."""
    tree, cases, count = results.tree, results.cases, len(inputs.basins)
    p_local = np.zeros(count)
    share = np.full(count, 0.0 if results.p_top > 0 else np.nan)
    causes: list[str | None] = [None] * count
    for area in np.unique(inputs.homes[inputs.homes >= 0]):
        events = np.flatnonzero(inputs.homes == area).tolist()
        p_local[area] = cases.chance_of_any(events)
        share[area] = contribution(tree, cases, events, results.p_top)
        causes[area] = _main_causes(results.importances.caused[None, events], [tree.events[each] for each in events])[0]
    columns = _identity(inputs).assign(contribution=share, p_local=p_local, main_cause=pd.Series(causes, dtype="str"))
    if "gate" in inputs.basins.values:
        gates = inputs.basins.values["gate"].reset_index(drop=True)
        chances = dict(zip(tree.events, results.q, strict=True)) | results.gate_probabilities
        columns = columns.assign(gate=gates, p_gate=gates.map(chances).astype(float))
    return columns


def per_area_columns(inputs: Inputs, model: Model, risk: AreaRisk) -> pd.DataFrame:
    """Return the results of each area's own tree."""
    own = list(inputs.logic.own_events)
    falls = np.column_stack([risk.caused[:, : len(own)], risk.from_upstream])
    causes = pd.Series(_main_causes(falls, [*own, UPSTREAM]), dtype="str")
    columns = _identity(inputs).assign(p_top=risk.p_top, main_cause=causes)
    if inputs.logic.uses_upstream:
        columns["from_upstream"] = _share(risk.from_upstream, risk.p_top)
        columns["downstream"] = inputs.ids.reindex(inputs.links).to_numpy()
    if inputs.dependence.dry:
        columns["p_dry"] = _frequency(np.maximum.reduce(list(inputs.dependence.dry.values())), risk)
    if model.dependence.dry:
        columns = columns.assign(p_top_se=risk.standard_error, years=risk.years)
    if model.dependence:
        columns["p_top_independent"] = model.independent_p_top(~np.isnan(risk.by_year))
    if inputs.ranges:
        columns["p_top_at_min"], columns["p_top_at_max"] = (
            at_limit(model, inputs.ranges, end).p_top() for end in (0, 1)
        )
    return columns


def area_events(inputs: Inputs, risk: AreaRisk) -> pd.DataFrame:
    """Return a row for each of each area's own events."""
    own = list(inputs.logic.own_events)
    q = inputs.q[:, : len(own)].copy()
    for position, pattern in inputs.dependence.dry.items():
        q[:, position] = _frequency(pattern, risk)
    area, event = np.divmod(np.arange(len(inputs.ids) * len(own)), len(own))
    return pd.DataFrame(
        {
            "id": inputs.ids.array.take(area),
            "event": pd.array(own, dtype="str").take(event),
            "probability": q.ravel(),
            "birnbaum": risk.birnbaum[:, : len(own)].ravel(),
            "criticality": _share(risk.caused[:, : len(own)], risk.p_top[:, None]).ravel(),
        },
        copy=False,
    )


def _frequency(pattern: Floats, risk: AreaRisk) -> Floats:
    """Return how often each area was dry in the years that its result rests on, or in all if it has none."""
    return mean_of_known(np.where(np.isnan(risk.by_year) & (risk.years > 0), np.nan, pattern))


def _identity(inputs: Inputs) -> pd.DataFrame:
    return inputs.basins.values.filter(["id", "name"]).reset_index(drop=True)


def _share(falls: Floats, p_top: Floats) -> Floats:
    return falls / np.where(p_top > 0, p_top, np.nan)


def _main_causes(falls: Floats, names: list[str]) -> list[str | None]:
    """Return for each row the name with the greatest fall: the first of any that tie, and None if none is above 0."""
    falls = np.nan_to_num(falls)
    greatest = falls.max(axis=1)
    first = (falls >= greatest[:, None] * (1 - 1e-9)).argmax(axis=1)
    return [names[index] if fall > 0 else None for index, fall in zip(first, greatest, strict=True)]

"""Turns the entries of a study into the facilities of the model, and refuses those that contradict themselves."""

from collections.abc import Mapping, Sequence

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.errors import InputError
from geo_risk.supply.facilities import Inflow, Intake, Matrix, Quality, Reservoir
from geo_risk.supply.settings import Concentration, InflowEntry, IntakeEntry, RandomMatrix, ReservoirEntry

# A reservoir that holds back starts to release within this share of its threshold.
_AT_ONCE = 1e-9


def twelve(values: Sequence[float] | None) -> Floats | None:
    return None if values is None else np.resize(np.array(values, dtype=float), 12)


def quality_of(given: Concentration | None) -> Quality | None:
    if given is None:
        return None
    if given.flows is None:
        return Quality(monthly=twelve(given.values))
    flows, values = np.array(given.flows, dtype=float), np.array(given.values, dtype=float)
    return Quality(matrix=_matrix(flows, values, given.matrix)) if given.matrix else Quality(table=(flows, values))


def _matrix(
    levels: Sequence[float] | Floats, out: Sequence[float] | Floats, chances: Sequence[Sequence[float]]
) -> Matrix:
    rows = np.array(chances, dtype=float)
    return Matrix(np.array(levels, dtype=float), np.array(out, dtype=float), rows / rows.sum(axis=1, keepdims=True))


def _random(given: RandomMatrix | None) -> Matrix | None:
    return _matrix(given.levels, given.to or given.levels, given.matrix) if given else None


def inflow_of(entry: InflowEntry, gauges: Mapping[str, int]) -> Inflow:
    if (entry.gauge is None) == (entry.flow is None) or (entry.flow and entry.factor):
        raise InputError("it needs one origin. Give a `gauge`, with a `factor` if you like, or else a steady `flow`.")
    return Inflow(
        None if entry.gauge is None else gauges[entry.gauge],
        np.resize(np.array(entry.flow or entry.factor or [1.0]), 12),
        quality_of(entry.concentration),
    )


def reservoir_of(entry: ReservoirEntry) -> Reservoir:
    capacity, table, threshold = entry.capacity, entry.release_table, entry.threshold
    if capacity is None or not (entry.release or table):
        raise InputError("it needs a `capacity` in m³, and a `release` in m³/s or a `release_table`. Add them.")
    if table and (entry.release or entry.rule != "standard"):
        raise InputError("a `release_table` is the whole rule. Remove it, or remove `release` and `rule`.")
    if (entry.rule == "standard") != (threshold is None):
        raise InputError('a `threshold`, in m³, goes with the rule "hold" or "hedge". Give both, or neither.')
    for name, value in (("threshold", threshold), ("initial_storage", entry.initial_storage)):
        if value and not 1 < value <= capacity:
            raise InputError(
                f"its {name} is {value:,g}, and its capacity {capacity:,.0f}. Give it in m³, up to the capacity."
            )
    storages, shares, target = [0.0, capacity], [1.0, 1.0], entry.release or [0.0]
    if table:
        target = [max(table.releases)]
        storages, shares = table.storages, [each / (target[0] or 1) for each in table.releases]
    elif threshold and entry.rule == "hold":
        storages, shares = [threshold * (1 - 2 * _AT_ONCE), threshold * (1 - _AT_ONCE)], [0.0, 1.0]
    elif threshold:
        storages, shares = [0.0, threshold], [0.0, 1.0]
    initial = capacity if entry.initial_storage is None else entry.initial_storage
    return Reservoir(
        capacity,
        np.resize(np.array(target, dtype=float), 12),
        np.array(storages, dtype=float),
        np.array(shares),
        initial,
        quality_of(entry.concentration),
        judged=table is None,
    )


def _gives_back(entry: IntakeEntry) -> bool:
    return bool(entry.return_matrix) or any(entry.returns or ())


def intake_of(entry: IntakeEntry, outfall: int | None) -> Intake:
    """With `reuse`, a share of the demand is met from its own waste water, so less is both taken and returned."""
    demand, returns = twelve(entry.demand), np.resize(np.array(entry.returns or [0.0]), 12)
    if demand is None and not entry.intake_matrix:
        raise InputError("it has no `demand`. Give it in m³/s.")
    if entry.return_matrix and entry.returns:
        raise InputError("it has both `returns` and a `return_matrix`. Keep one of them.")
    if (
        not _gives_back(entry)
        and entry.returns is None
        and (idle := sorted(entry.model_fields_set & {"outfall", "effluent", "pollution_matrix", "treatment_matrix"}))
    ):
        raise InputError(f"`{idle[0]}` is about the water that it gives back, and it gives none. Add `returns`.")
    if entry.reuse and (entry.intake_matrix or entry.return_matrix or entry.reuse > returns.min()):
        raise InputError(
            "`reuse` is a part of the share that it `returns`, and does not go with a matrix. Lower it, or remove it."
        )
    pollution, treatment = _random(entry.pollution_matrix), _random(entry.treatment_matrix)
    if (
        pollution
        and treatment
        and not treatment.levels[0] <= pollution.out[0] <= pollution.out[-1] <= treatment.levels[-1]
    ):
        raise InputError(
            "the `levels` of its `treatment_matrix` do not cover what the `pollution_matrix` gives. Extend them."
        )
    return Intake(
        None if demand is None else demand * (1 - entry.reuse),
        (returns - entry.reuse) / (1 - entry.reuse),
        outfall if _gives_back(entry) else None,
        twelve(entry.effluent),
        twelve(entry.max_concentration),
        _random(entry.intake_matrix),
        _random(entry.return_matrix),
        pollution.then(treatment) if pollution and treatment else pollution or treatment,
    )

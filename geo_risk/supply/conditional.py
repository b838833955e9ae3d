"""A reach's conditional matrices (eqs. 18 and 29)."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats, sums_by
from geo_risk.errors import InputError, Problems
from geo_risk.settings import validate
from geo_risk.sources.reader import Reader
from geo_risk.supply.entries import Finder
from geo_risk.supply.indices import Question
from geo_risk.supply.inputs import read
from geo_risk.supply.levels import split
from geo_risk.supply.matrix import Solver
from geo_risk.supply.outcome import chain_method
from geo_risk.supply.settings import SupplySettings
from geo_risk.supply.states import along, axes_of


def conditional_matrices(
    supply: Mapping[str, Any],
    reach: str,
    *,
    month: int = 1,
    flows: Sequence[float] | None = None,
    concentrations: Sequence[float] | None = None,
    folder: str | os.PathLike[str] = ".",
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return the long-run chances of a reach's flow and concentration, with a row for each level of the leading gauge.

    `supply` is that section of a study, with paths from `folder`. The columns are the values that occur or, if given,
    the levels `flows` and `concentrations`, between which values are split so that their mean is kept. The chances are
    over all steps that have the season, demands and targets of `month`.
    """
    problems = Problems()
    settings = validate(SupplySettings, supply, problems)
    if settings is None or problems.found or not 1 <= month <= 12:
        raise InputError(*problems.found or [f"month is {month}. Give 1 to 12."])
    # Concentrations are only followed to where there is a standard.
    standard = {"reach": reach, "max_concentration": 1.0}
    settings = SupplySettings.model_validate(
        {
            **supply,
            "method": "matrix",
            "requirements": [*(each.model_dump(exclude_unset=True) for each in settings.requirements), standard],
        }
    )
    reader = Reader(Path(folder), warnings.warn)
    inputs = read(settings, reader)
    number, method = Finder(inputs.reaches, 0, reader).named(reach, "reach"), chain_method(inputs, 0)
    if method.name != "matrix":
        raise InputError(
            "The river has too many states for matrices. Use fewer gauges or levels, or raise `max_states`."
        )
    solver, kind = method.solver(inputs.river, Question()), int(inputs.river.month_kinds[month - 1])
    values = {
        point.place: point.value
        for each in solver.points()
        if (point := each[kind]).place in {("flow", number), ("quality", number)}
    }
    period = (int(inputs.record.year.season_of_month[month - 1]), kind)
    quality = _matrix(solver, values["quality", number], period, concentrations) if len(values) > 1 else None
    return _matrix(solver, values["flow", number], period, flows), quality


def _matrix(solver: Solver, value: Any, period: tuple[int, int], levels: Sequence[float] | None) -> pd.DataFrame:
    subchain, fresh = solver.subchain(frozenset(axes_of(value)))
    chances: Any = sum(each for phase, each in subchain.long_run.items() if phase[0] == period)
    chances, leading = chances.reshape(subchain.shape), solver.model.chain.levels[0]
    for axis in fresh:
        chances = chances * solver.model.chances(axis, period)[..., 0]
    rows, values, chances = (
        each.ravel() for each in np.broadcast_arrays(along(np.arange(len(leading)), [0], chances.ndim), value, chances)
    )
    rows, values, chances = (each[chances > 1e-13] for each in (rows, np.round(values, 9), chances))
    columns: Floats = np.unique(values if levels is None else np.array(levels, dtype=float))
    if values.min() < columns[0] or values.max() > columns[-1]:
        raise InputError(f"The values run from {values.min():g} to {values.max():g}. Give levels that cover them.")
    below, share = split(values, columns)
    cells = np.concatenate([rows * len(columns) + below, rows * len(columns) + np.minimum(below + 1, len(columns) - 1)])
    joint = sums_by(cells, np.concatenate([chances * (1 - share), chances * share]), len(leading) * len(columns))
    table = pd.DataFrame(joint.reshape(len(leading), -1), pd.Index(leading, name="leading_flow"), columns)
    return table.div(table.sum(axis=1), axis=0).dropna()

"""Finds the rows of totals that spreadsheets put under a table, which would count everything twice."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from geo_risk.errors import InputError, listing
from geo_risk.sources.values import as_numbers, as_text

_TOTAL = r"(?i)(?:(?:grand |sub-? ?)?totals?|sum|summe|gesamt|totaal|totale|average|[合総小]?\s*計|総数|平均):?"
# A label stands in one of a row's first cells.
_LABEL_COLUMNS = 4
# Rounded figures do not add up exactly.
_ROUNDING = 0.01


def without_total(table: pd.DataFrame, warn: Callable[[str], None]) -> pd.DataFrame:
    """Leave out a last row that says it is the total, and is. Any other such row is only pointed out."""
    labelled = np.zeros(len(table), dtype=bool)
    for name in table.columns[:_LABEL_COLUMNS]:
        if table[name].dtype.kind == "O":
            labelled |= as_text(table[name]).str.fullmatch(_TOTAL).to_numpy()
    if labelled[1:][-1:].any() and labelled.sum() == 1 and any(_adds_up(cells) for _, cells in table.items()):
        warn(f"row {table.index[-1]} is the total of the rows above, and was left out.")
        return table.iloc[:-1]
    if labelled.any():
        rows = listing((f"row {each}" for each in table.index[labelled]), 3)
        warn(f"what looks like a total or an average is among its rows ({rows}). If so, leave it out with `where`.")
    return table


def _adds_up(cells: pd.Series) -> bool:
    for decimal in ".,":
        with suppress(InputError):
            numbers = as_numbers(cells, decimal=decimal)
            if (total := numbers.iloc[-1]) and abs(numbers.iloc[:-1].sum() - total) <= _ROUNDING * abs(total):
                return True
    return False

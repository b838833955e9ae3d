"""The few numbers that sum an analysis up, by which scenarios are compared."""

import math
from dataclasses import replace
from typing import Literal

import pandas as pd

from geo_risk.errors import counted
from geo_risk.results.report import Layer, Total


def among(layer: Layer, column: str, noun: str, plural: str | None = None) -> str:
    """Return the basis of a total over the features that have a value."""
    return f"among {counted(int(layer.data[column].count()) if column in layer.data else 0, noun, plural)}"


def total_of(
    layer: Layer, column: str, how: Literal["worst", "sum", "mean"], label: str, basis: str, rows: object = None
) -> list[Total]:
    """Return a column's total, over some `rows` or all, or nothing if it has no value.

    Its key is its label. The features share their random numbers, so their errors are taken to add up.
    """
    data = layer.data if rows is None else layer.data[rows]
    if column not in data or not data[column].count():
        return []
    field, values = layer.field(column), data[column].dropna()
    known = f"{column}_se" in {each.name for each in layer.fields}
    errors = data[f"{column}_se"][values.index] if known else pd.Series(math.nan, values.index)
    if how == "worst":
        row = values.idxmax() if field.bad == "high" else values.idxmin()
        value, error = values[row], errors[row]
    else:
        value, error = (each.sum(min_count=1) if how == "sum" else each.mean() for each in (values, errors))
    return [Total(label, replace(field, label=label, prefix=""), float(value), float(error), basis)]

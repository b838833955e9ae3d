"""Makes any column fit for a file, and writes tables for spreadsheets."""

import codecs
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv

_FORMULA = r"^([=+\-@\t\r＝＋－＠])"
_ROWS_AT_ONCE = 200_000


def storable(data: pd.DataFrame) -> pd.DataFrame:
    """Return the table with lists, mixed values and other columns that no file type holds written as text."""
    data = data.copy(deep=False)
    for name, dtype in data.dtypes.items():
        if dtype == np.float16:
            data[name] = data[name].astype(float)
        elif name != "geometry" and not _is_plain(dtype):
            data[name] = pd.array([_as_text(cell) for cell in data[name]], dtype="str")
    return data


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, pd.StringDtype) or (dtype.kind in "biufM" and not isinstance(dtype, pd.ArrowDtype))


def _as_text(cell: Any) -> str | None:
    if isinstance(cell, list | dict | np.ndarray):
        return json.dumps(cell.tolist() if isinstance(cell, np.ndarray) else cell, ensure_ascii=False, default=str)
    if isinstance(cell, bytes):
        return cell.hex()
    return None if pd.isna(cell) is True else str(cell)


def write_csv(data: pd.DataFrame, path: Path) -> None:
    """Write UTF-8 with a BOM, which Excel needs. Text that would run as a formula gets an apostrophe first."""
    table = pd.DataFrame(storable(data)).drop(columns="geometry", errors="ignore")
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8)
        for start in range(0, max(len(table), 1), _ROWS_AT_ONCE):
            rows = table.iloc[start : start + _ROWS_AT_ONCE]
            columns = [pyarrow.array(_for_sheet(column), from_pandas=True) for _, column in rows.items()]
            names = rows.columns.str.replace(_FORMULA, r"'\1", regex=True).tolist()
            options = pyarrow.csv.WriteOptions(include_header=start == 0)
            pyarrow.csv.write_csv(pyarrow.table(columns, names=names), file, options)


def _for_sheet(column: pd.Series) -> pd.Series:
    if column.dtype.kind == "M":
        return column.astype("str")
    return column.str.replace(_FORMULA, r"'\1", regex=True) if isinstance(column.dtype, pd.StringDtype) else column

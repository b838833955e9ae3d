"""Matches the identifiers of one input to those of another."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geo_risk.sources.values import plain


def match_ids(wanted: Iterable[str], known: Iterable[str], warn: Callable[[str], None]) -> NDArray[np.intp]:
    """Return the position of each wanted id among the unique `known` ones, or -1.

    Spreadsheets strip leading zeros, so codes that differ only by them match where that is unambiguous.

    >>> match_ids(["b", "101", "z"], ["0101", "b"], lambda message: None)
    array([ 1,  0, -1])
    """
    asked, ids = pd.Index(list(wanted), dtype="str"), pd.Index(list(known), dtype="str")
    positions = ids.get_indexer(asked)
    if (positions >= 0).all():
        return positions
    free = np.setdiff1d(np.arange(len(ids)), positions)
    candidates = pd.Series(free, _unpadded(ids[free]))
    candidates = candidates[~candidates.index.duplicated(keep=False) & candidates.index.notna()]
    unmatched = asked[positions < 0].dropna().unique()
    keys = _unpadded(unmatched)
    loose = pd.Series(candidates.reindex(keys).to_numpy(), unmatched)[~keys.duplicated(keep=False)].dropna()
    if len(loose):
        example = f'"{loose.index[0]}" to "{ids[int(loose.iloc[0])]}"'
        warn(f"codes were matched without their leading zeros, such as {example}. Store codes as text.")
        positions = np.where(positions < 0, loose.reindex(asked).fillna(-1).to_numpy(dtype=np.intp), positions)
    return positions


def spelled_twice(ids: pd.Series) -> list[str]:
    """Return the first ids that differ only in letter case, width, spaces or a full stop.

    >>> spelled_twice(pd.Series(["North", "South", "north.", "North"]))
    ['North', 'north.']
    """
    distinct = ids.dropna().drop_duplicates()
    keys = plain(distinct).str.lower().str.replace(r"\s|\.$", "", regex=True)
    repeated = keys[keys.duplicated()]
    return distinct[keys == repeated.iloc[0]].tolist() if len(repeated) else []


def _unpadded(ids: pd.Index) -> pd.Index:
    return ids.str.replace(r"^0+([0-9]+)$", r"\1", regex=True)

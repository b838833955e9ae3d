"""The tables of whole levees and of polders.

All sections are sampled at the same points, so their errors are taken to add up, and never to cancel.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geo_risk.levee.limit_states import MODES
from geo_risk.levee.lines import Lines
from geo_risk.levee.losses import RARITIES, between_rarities
from geo_risk.levee.section import Assessment, Site
from geo_risk.levee.whole_levee import any_of, length_factor, polder_risk, with_length_effect

_SAMPLED = [*(f"p_{mode}" for mode in MODES), "p_failure", "risk"]
_WHOLE = ("p_largest", "p_length_effect", "p_independent", "risk_upper_bound")


def by_levee(lines: Lines, sections: pd.DataFrame) -> pd.DataFrame:
    values, errors = sections[_SAMPLED].to_numpy(), sections[[f"{name}_se" for name in _SAMPLED]].to_numpy()
    rows = []
    for levee in lines.levees:
        own, length = levee.sections, levee.route.length
        figures, raised = (np.array(_whole(each, length)) for each in (values[own], values[own] + errors[own]))
        rows.append(
            {"levee": levee.id, "name": levee.name, "length_km": length / 1000, "sections": len(own)}
            | {"sections_in_full": int((~np.isnan(values[own, : len(MODES)])).all(axis=1).sum())}
            | {f"n_{mode}": length_factor(mode, length) for mode in ("slip", "piping")}
            | dict(zip(_WHOLE, figures, strict=True))
            | dict(zip((f"{name}_se" for name in _WHOLE), np.abs(raised - figures), strict=True))
        )
    return pd.DataFrame(rows)


def _whole(values: np.ndarray, length: float) -> tuple[float, ...]:
    *modes, failure, risk = (column[~np.isnan(column)] for column in values.T)
    if not len(failure):
        return (np.nan,) * len(_WHOLE)
    middle = with_length_effect(dict(zip(MODES, modes, strict=True)), failure, length)
    return failure.max(), middle, any_of(failure), risk.sum() if len(risk) else np.nan


def by_polder(sites: Sequence[Site | None], found: Sequence[Assessment | None], sections: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for polder, every in sections.groupby("polder", sort=False) if "polder" in sections else ():
        own = every[every["p_failure"].notna()]
        row = {"polder": polder, "sections": len(every), "sections_with_risk": int(own["risk"].count())}
        row |= {
            "risk_upper_bound": own["risk"].sum(min_count=1),
            "risk_upper_bound_se": own["risk_se"].sum(min_count=1),
        }
        curves = (site.losses_by_rarity() for number in own.index if (site := sites[number]))
        losses = np.array(
            [(0 * RARITIES if each is None else between_rarities(each)).astype(np.float32) for each in curves]
        )
        fragilities = np.array([each.estimate.fragility for number in own.index if (each := found[number])])
        values = polder_risk(fragilities, losses) if len(own) else (np.nan, np.nan)
        for name, column, value in zip(("p_flooding", "risk"), ("p_failure", "risk"), values, strict=True):
            # The grid of floods is coarser than the sections' own figures, which bound the result.
            row[name] = float(np.clip(value, own[column].max(), own[column].sum()))
            row[f"{name}_se"] = row[name] * own[f"{column}_se"].sum() / (own[column].sum() or 1)
        rows.append(row)
    return pd.DataFrame(rows)

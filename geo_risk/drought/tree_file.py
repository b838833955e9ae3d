"""Analyses an Open-PSA file on its own, with no map."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from geo_risk.drought.faulttree.compiler import MAX_NODES
from geo_risk.drought.faulttree.formula import check_names, choose_top, names_under
from geo_risk.drought.faulttree.open_psa import read_open_psa
from geo_risk.drought.faulttree.tree import FaultTree
from geo_risk.drought.fields import field_of
from geo_risk.drought.logic import Logic
from geo_risk.drought.model import UPSTREAM_EVENTS, Model
from geo_risk.drought.tree_results import TreeResults
from geo_risk.errors import InputError, listing, located
from geo_risk.sources.documents import read_xml

_EVENTS_SHOWN = 20
_SETS_SHOWN = 10


def analyse_file(path: Path, top: str | None = None, max_nodes: int | None = None) -> TreeResults:
    max_nodes = max_nodes or MAX_NODES
    with located(str(path)):
        try:
            root = read_xml(path)
        except OSError as error:
            raise InputError(f"it cannot be read ({error.strerror}). Give the path of an Open-PSA file.") from None
        model = read_open_psa(root)
        gates = {**model.gates, **model.house_events}
        check_names(gates, model.probabilities)
        top = choose_top(top, model.gates, model.probabilities, "--top")
        needed = set(names_under(top, gates))
        events = {name: q for name, q in model.probabilities.items() if name in needed}
        if lacking := [name for name, q in events.items() if q is None]:
            raise InputError(f'{listing(lacking)}: no probability is given. Add <float value="…"/> to each.')
        if reserved := [name for name in UPSTREAM_EVENTS if name in needed]:
            raise InputError(f"{reserved[0]} stands for the areas upstream. Run the tree in a study, or rename it.")
        gates = {name: formula for name, formula in gates.items() if name in needed}
        tree = FaultTree(gates, top, events=list(events), max_nodes=max_nodes)
    alone = Model(tree, np.array([list(events.values())], dtype=float), links=np.array([-1]))
    return TreeResults(alone, Logic(gates, top, {}, model.labels), max_nodes)


def as_json(results: TreeResults) -> dict[str, Any]:
    """Return the summary and the events. JSON has no NaN or infinity, so they are null and "Infinity"."""

    def plain(row: dict[str, Any]) -> dict[str, Any]:
        return {
            key: None if value != value else "Infinity" if value == math.inf else value for key, value in row.items()
        }

    return {**plain(results.summary), "events": [plain(row) for row in results.events().to_dict("records")]}


def as_text(results: TreeResults) -> str:
    lines = []
    for name, value in results.summary.items():
        if value is not None and value == value:
            shown = f"{value:.7g}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else value
            lines.append(f"{field_of('drought_summary', name).label + ':':<26}{shown}")
    events = results.events().drop(columns="label").sort_values("criticality", ascending=False, kind="stable")
    events = events.rename(columns={"risk_achievement_worth": "RAW", "risk_reduction_worth": "RRW"})
    rest = f" ({_EVENTS_SHOWN} of {len(events):,}; --json gives all)" if len(events) > _EVENTS_SHOWN else ""
    cut_sets = results.cut_sets(_SETS_SHOWN)[["probability", "events"]]
    for title, table in ((f"Most critical events{rest}", events.head(_EVENTS_SHOWN)), ("Likeliest cut sets", cut_sets)):
        if len(table):
            lines += ["", f"{title}:", table.to_string(index=False, float_format="{:.4g}".format, na_rep="-")]
    return "\n".join(lines)

"""The drought figures: the tree (the paper's Fig. 9), ranked importances, the bounds (Fig. 10) and the years."""

from collections import deque
from dataclasses import replace

import pandas as pd

from geo_risk.drought.faulttree.formula import Formula
from geo_risk.drought.fields import field_of
from geo_risk.drought.outcome import Outcome
from geo_risk.drought.words import top_label, where
from geo_risk.results import BarChart, Branch, Chart, Interval, IntervalChart, TimelineChart, TreeChart
from geo_risk.results.fields import chance, percentage

_MOST_ROWS = 32
_MOST_DEPTH = 5
_MOST_BARS = 20
_PATTERNS = {
    "minimum": "Every range at its minimum",
    "basic": "Stated probabilities",
    "maximum": "Every range at its maximum",
}


def charts(outcome: Outcome) -> list[Chart]:
    found = [_tree(outcome), _importances(outcome), _bounds(outcome), _years(outcome)]
    return [chart for chart in found if chart]


def _tree(outcome: Outcome) -> Chart:
    return TreeChart(
        "drought_tree",
        f"The fault tree{where(outcome)}",
        "Causes are on the right and their effects on the left. OR needs any one of its inputs, and AND all of "
        "them. Each box gives its chance; the darker an event, the more removing it would lower the risk.",
        _Diagram(outcome).branch((), outcome.detail.tree.top),
    )


class _Diagram:
    """Lays a tree out as boxes. Gates open level by level, each once, for as long as the figure stays readable."""

    def __init__(self, outcome: Outcome) -> None:
        self.logic, self.gates = outcome.inputs.logic, outcome.detail.gate_probabilities
        self.events = outcome.tables["drought_events"].set_index("event")
        self.opened: dict[tuple[int, ...], str | None] = {}
        queue: deque[tuple[tuple[int, ...], Formula]] = deque([((), self.logic.top)])
        rows = 1
        while queue:
            path, formula = queue.popleft()
            name, inputs = formula if isinstance(formula, str) else None, self._inputs(formula)
            fits = not path or (rows + len(inputs) - 1 <= _MOST_ROWS and len(path) < _MOST_DEPTH)
            if inputs and fits and (name is None or name not in self.opened.values()):
                self.opened[path] = name
                rows += len(inputs) - 1
                queue.extend(((*path, index), each) for index, each in enumerate(inputs))

    def _inputs(self, formula: Formula) -> tuple[Formula, ...]:
        if isinstance(formula, str) and formula not in self.logic.gates:
            return ()
        body = self.logic.gates[formula] if isinstance(formula, str) else formula
        return (body,) if isinstance(body, str) else body.inputs

    def _joint(self, formula: Formula) -> str:
        body = self.logic.gates[formula] if isinstance(formula, str) else formula
        if isinstance(body, str):
            return "IS"
        return f"{body.least} of {len(body.inputs)}" if body.operator == "atleast" else body.operator.upper()

    def branch(self, path: tuple[int, ...], formula: Formula) -> Branch:
        name = formula if isinstance(formula, str) else ""
        label = self.logic.label(name)
        prefix = f"{name} · " if label != name else ""
        if name in self.events.index:
            event = self.events.loc[name]
            weight = 0.0 if pd.isna(event["criticality"]) else min(abs(event["criticality"]), 1.0)
            return Branch(
                label, prefix + field_of("drought_events", "probability").show(event["probability"]), weight=weight
            )
        box = Branch(label, prefix + chance(self.gates[name]) if name else "")
        inputs = self._inputs(formula)
        if path not in self.opened:
            hidden = "opened elsewhere" if name in self.opened.values() else f"{len(inputs)} inputs not shown"
            box = box if name else Branch(self._joint(formula))
            return replace(box, detail=" · ".join(filter(None, (box.detail, hidden if inputs else ""))))
        children = [self.branch((*path, index), each) for index, each in enumerate(inputs[:_MOST_ROWS])]
        if inputs[_MOST_ROWS:]:
            children.append(Branch(f"and {len(inputs) - _MOST_ROWS:,} more"))
        return replace(box, joint=self._joint(formula), children=children)


def _importances(outcome: Outcome) -> Chart | None:
    events = outcome.tables["drought_events"]
    if events.empty:
        return None
    top = events.sort_values(["criticality", "birnbaum"], ascending=False, kind="stable").head(_MOST_BARS)
    shown = [name for name in ("criticality", "birnbaum", "structural") if top[name].notna().any()]
    some = f" The first {len(top)} of {len(events):,} events are shown." if len(top) < len(events) else ""
    return BarChart(
        "drought_importances",
        f"Which events matter most{where(outcome)}",
        "Criticality is how much of the risk would go if the event could not occur: start there. Birnbaum importance "
        f"is how much it matters when it does occur. Structural importance reflects only its place in the tree.{some}",
        top["label"].tolist(),
        [(field_of("drought_events", name), top[name].tolist()) for name in shown],
    )


def _bounds(outcome: Outcome) -> Chart | None:
    bounds = outcome.tables["drought_bounds"].dropna(subset=["p_lower"])
    if bounds.empty:
        return None
    groups: dict[str, list[Interval]] = {}
    for row in bounds.itertuples():
        label = "All events associated" if pd.isna(row.group) else f"Only {row.group} associated"
        groups.setdefault(_PATTERNS[row.pattern], []).append(Interval(label, row.p_lower, row.p_upper, row.p_top))
    return IntervalChart(
        "drought_bounds",
        f"How far the chance could move if events tend to occur together{where(outcome)}",
        "The dot is the computed chance. The bar spans every value that it could take if the events are associated, "
        "that is, if one occurring never makes another less likely.",
        replace(field_of("drought_summary", "p_top"), label=top_label(outcome)),
        groups,
    )


def _years(outcome: Outcome) -> Chart | None:
    if (years := outcome.tables.get("drought_years")) is None:
        return None
    return TimelineChart(
        "drought_years",
        f"The risk under each year's rain{where(outcome)}",
        "Each bar is the chance of the top event if the same areas were dry as in that year. It is not a record of "
        f"what happened. Their mean, {percentage(outcome.summary['p_top'])}, is the result.",
        replace(field_of("drought_years", "p_top"), label=top_label(outcome)),
        years["year"].tolist(),
        years["p_top"].tolist(),
    )

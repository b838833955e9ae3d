"""The drought analysis as the pipeline sees it: its settings, `read` and `analyse`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from geo_risk.cache import digest
from geo_risk.drought import words
from geo_risk.drought.charts import charts
from geo_risk.drought.fields import TABLES
from geo_risk.drought.inputs import Inputs, read
from geo_risk.drought.outcome import Outcome, compute
from geo_risk.drought.settings import DroughtSettings as Settings
from geo_risk.job import Job
from geo_risk.results import Field, Layer, Section, Total, among, total_of

__all__ = ["Settings", "analyse", "as_scenario", "columns", "read"]

_MAPS = ("contribution", "p_local", "p_gate", "p_top", "p_top_independent", "p_dry", "from_upstream", "main_cause")
_ON_PAGE: dict[str, dict[str, Any]] = {
    "drought_events": {
        "shown": ("event", "label", "probability", "criticality", "birnbaum"),
        "ranked_by": "criticality",
    },
    "drought_cut_sets": {"shown": ("rank", "label", "probability")},
}


def columns(settings: Settings) -> dict[str, Sequence[Field]]:
    return {name: fields for name, (_, fields) in TABLES.items()}


def as_scenario(inputs: Inputs, base: Inputs, job: Job) -> Inputs:
    events = [each.rainfall for each in inputs.settings.events.values() if each.rainfall]
    if digest(inputs.settings.rainfall) != digest(base.settings.rainfall) and not all(
        each.amount_mm for each in events
    ):
        job.warn(
            "It has another record of rain, and a dry year is judged against that record's own normal, so less rain "
            "need not mean more dry years. Give the threshold as `amount_mm`."
        )
    return inputs


def analyse(inputs: Inputs, job: Job) -> Section:
    outcome = compute(inputs, job)
    layers = [_basins(outcome, job)]
    if inputs.rivers:
        rivers = inputs.rivers.as_layer(pd.DataFrame(index=range(len(inputs.rivers))), job.warn)
        layers.append(Layer("drought_rivers", TABLES["drought_rivers"][0], rivers))
    if outcome.focus is not None:
        layers.append(_focus(inputs, outcome.focus, named=not layers[0].is_labelled))
    layers += [replace(_layer(name, table), **_ON_PAGE.get(name, {})) for name, table in outcome.tables.items()]
    if not outcome.detail.tree.coherent:
        # With negated events left out, a cut set can be likelier than the top event, which would puzzle a reader.
        layers = [replace(layer, shown=()) if layer.name == "drought_cut_sets" else layer for layer in layers]
    return Section(
        "Drought",
        layers,
        charts(outcome),
        words.findings(outcome),
        words.method(outcome),
        totals=_totals(outcome, layers),
    )


def _totals(outcome: Outcome, layers: Sequence[Layer]) -> list[Total]:
    label, basis = words.top_label(outcome), among(layers[0], "p_top", "area")
    if outcome.focus is None:
        [first] = total_of(next(each for each in layers if each.name == "drought_summary"), "p_top", "worst", label, "")
        others = []
    else:
        [first] = total_of(layers[0], "p_top", "mean", f"Mean {label[0].lower()}{label[1:]}", basis)
        others = total_of(layers[0], "p_top", "worst", "Chance in the worst area", basis)
    # A scenario may word the top event differently.
    return [replace(first, key="top"), *others]


def _layer(name: str, data: pd.DataFrame) -> Layer:
    return Layer.described(name, *TABLES[name], data)


def _in_plain_words(field: Field, outcome: Outcome) -> Field:
    """Name the top event in a description that a legend will show, and drop what only the docs need."""
    logic, first_sentence = outcome.inputs.logic, field.description.partition(". ")[0].rstrip(".")
    return replace(field, description=first_sentence.replace("the top event", f"“{logic.label(logic.top)}”") + ".")


def _focus(inputs: Inputs, area: int, named: bool) -> Layer:
    layer = _layer("drought_focus", pd.DataFrame({"id": [inputs.ids[area]], "name": [inputs.names[area]]}))
    data = layer.data.set_geometry(inputs.basins.shapes.iloc[[area]].array)
    return replace(layer, data=data, label="name" if named else None, colour="#111111")


def _basins(outcome: Outcome, job: Job) -> Layer:
    layer = _layer("drought_basins", outcome.basins)
    changes: dict[str, dict[str, Any]] = {
        "p_top": {"label": words.top_label(outcome)},
        "main_cause": {"names": words.cause_names(outcome)},
        "gate": {"names": outcome.inputs.logic.labels},
    }
    maps = [name for name in _MAPS if name in layer.data]
    shown = [name for name in ("id", "name", *maps) if name in layer.data]
    if outcome.focus is None:
        # In a system tree no two areas share an event, so a map of causes would only give each its own colour.
        maps.remove("main_cause")
    if "p_top_independent" in maps and (layer.data["p_top"] - layer.data["p_top_independent"]).abs().max() < 1e-12:
        maps.remove("p_top_independent")
    return replace(
        layer,
        data=outcome.inputs.basins.as_layer(layer.data, job.warn),
        fields=[replace(_in_plain_words(field, outcome), **changes.get(field.name, {})) for field in layer.fields],
        maps=maps,
        label="name" if "name" in layer.data else "id",
        shown=shown,
        ranked_by=maps[0],
        compared=[name for name in ("p_top", "p_top_independent") if name in maps],
    )

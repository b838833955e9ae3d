"""Sets a scenario's results against those of the base: changes by feature, one scale for both, and the totals."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from geo_risk.errors import counted
from geo_risk.results import Field, Layer, Report, Scenario, Section
from geo_risk.results.fields import CHANGE, change_of, percentage

# A relative change this small is rounding.
_NOISE = 1e-9
TABLES: Mapping[str, tuple[str, tuple[Field, ...]]] = {
    "scenario_comparison": (
        "The scenarios compared",
        (
            Field("scenario", "Scenario", "Its name in the study.", "text"),
            Field("title", "Title", "Its `title`.", "text"),
            Field("analysis", "Analysis", "Whose number this is.", "text"),
            Field("quantity", "Quantity", "What the number is.", "text"),
            Field("unit", "Unit", "Of the numbers. Chances and shares have none, and are fractions.", "text"),
            Field("base", "Base", "Its value in the study itself."),
            Field("base_se", "Base: standard error", "Where it is sampled."),
            Field("value", "In the scenario", "Its value there."),
            Field("value_se", "In the scenario: standard error", "Where it is sampled."),
            Field("change", "Change", "`value` less `base`."),
        ),
    )
}


def against(base: Section, section: Section, name: str, warn: Callable[[str], None]) -> Section:
    """Return a scenario's section under its own stored names, with the change in each map that the base has too."""
    before = {layer.name: layer for layer in base.layers}
    layers = [_with_changes(before[each.name], each, warn) if each.name in before else each for each in section.layers]
    return replace(
        section,
        layers=[replace(layer, scenario=name) for layer in layers],
        rasters=[replace(raster, scenario=name) for raster in section.rasters],
    )


def _with_changes(base: Layer, layer: Layer, warn: Callable[[str], None]) -> Layer:
    fields = [layer.field(name) for name in layer.maps if name in {each.name for each in base.fields}]
    fields = [each for each in fields if each.kind != "category" and each.is_judged and not each.is_part]
    if not fields or layer.is_surface:
        return layer
    partners = _partners(base, layer)
    if layer.sparse and (partners >= 0).any():
        layer, partners = _with_the_spared(base, layer, partners)
    elif lone := int((partners < 0).sum()):
        warn(
            f"{layer.name} has {counted(lone, 'feature')} that the base lacks, so the change there is unknown. "
            "To map it, keep the same features."
        )
    changes = {}
    for field in fields if (partners >= 0).any() else ():
        old = np.append(base.data[field.name].to_numpy(float, na_value=np.nan), 0.0 if layer.sparse else np.nan)[
            partners
        ]
        with np.errstate(invalid="ignore"):
            change = layer.data[field.name].to_numpy(float, na_value=np.nan) - old
        changes[field.name + CHANGE] = np.where(np.abs(change) <= _NOISE * np.abs(old), 0.0, change)
    # As for every column of ours, one of the user's with the same name makes way.
    data = layer.data.rename(columns=lambda name: f"{name}_input" if name.casefold() in changes else name)
    added = [change_of(each) for each in fields if each.name + CHANGE in changes]
    data = data.assign(**changes)[[*data.columns.drop("geometry"), *changes, "geometry"]]
    return replace(layer, data=data, fields=[*layer.fields, *added], maps=[*layer.maps, *changes])


def _partners(base: Layer, layer: Layer) -> np.ndarray:
    """Return each feature's position in the base, or −1: by its shape and name, its shape alone, or its `id`."""
    found, keys = np.full(len(layer.data), -1), [_keys(base), _keys(layer)]
    for old, new in zip(*keys, strict=False):
        old = old[~old.duplicated(keep=False) & ~old.index.isin(found)]
        new = new[~new.duplicated(keep=False) & (found < 0)]
        found[new.index] = np.append(old.index, -1)[pd.Index(old).get_indexer(new)]
    return found


def _keys(layer: Layer) -> list[pd.Series]:
    shapes = pd.Series(shapely.to_wkb(layer.data.geometry.to_numpy()))
    named = shapes + layer.names.reset_index(drop=True).astype(object).str.encode("utf-8", "replace")
    return [named, shapes, *([layer.data["id"].reset_index(drop=True)] if layer.fields[0].name == "id" else [])]


def _with_the_spared(base: Layer, layer: Layer, partners: np.ndarray) -> tuple[Layer, np.ndarray]:
    """What the scenario no longer reaches is left out of its results, but is where it gains most."""
    spared = np.setdiff1d(np.arange(len(base.data)), partners)
    zeros = {name: 0.0 for each in layer.maps for name in (each, f"{each}_se") if name in layer.data}
    rows = base.data.iloc[spared][[layer.label, "geometry"]].assign(**zeros)
    data = pd.concat([layer.data, rows], ignore_index=True) if len(spared) else layer.data
    return replace(layer, data=data), np.append(partners, spared)


def completed(report: Report) -> Report:
    """Return the report with the table of totals, what each scenario finds, and one scale for each map."""
    scenarios = [
        replace(
            each, findings=[_finding(report, each), *(own for section in each.sections for own in section.findings)]
        )
        for each in report.scenarios
    ]
    return _on_one_scale(replace(report, scenarios=scenarios, comparison=_totals_table(report)))


def _on_one_scale(report: Report) -> Report:
    """A colour then means the same in the base and in every scenario."""
    values = defaultdict[str, dict[str, list[pd.Series]]](lambda: defaultdict(list))
    for layer in report.layers:
        for name in layer.maps:
            values[layer.name][name].append(layer.data[name])
    scales = {name: {column: pd.concat(parts) for column, parts in own.items()} for name, own in values.items()}
    return report.with_layers(lambda layer: replace(layer, scale=scales.get(layer.name, {})))


def _totals_table(report: Report) -> Layer:
    name, (title, fields) = next(iter(TABLES.items()))
    rows = [
        (
            *(scenario.name, scenario.title, analysis, new.field.label),
            new.field.unit or "hours" * (new.field.kind == "hours") or None,
            *(old.value, old.error, new.value, new.error, new.value - old.value),
        )
        for scenario in report.scenarios
        for analysis, old, new in report.totals_under(scenario)
    ]
    return Layer(name, title, pd.DataFrame(rows, columns=[each.name for each in fields]), fields)


def _finding(report: Report, scenario: Scenario) -> str:
    """Tell of the first total that changes."""
    for _, old, new in report.totals_under(scenario):
        if abs(new.value - old.value) > _NOISE * abs(old.value):
            field = new.field
            digits = next(
                (each for each in range(3, 9) if field.show(old.value, each) != field.show(new.value, each)), 3
            )
            before, after = (field.show(each.value, digits) for each in (old, new))
            what = f"the {field.label[0].lower()}{field.label[1:]}"
            if before == after:
                return (
                    f"With “{scenario.title}”, {what} changes by only {percentage(abs(new.value / old.value - 1), 1)}."
                )
            verb = "rises" if new.value > old.value else "falls"
            return f"With “{scenario.title}”, {what} {verb} from {before} to {after} {field.unit}".strip() + "."
    return f"“{scenario.title}” changes none of the totals."

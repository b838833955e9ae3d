"""Sets a scenario's results against those of the base: changes by feature, one scale for both, and the totals."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd
import shapely

from geo_risk.errors import counted
from geo_risk.results import Field, Layer, Report, Scenario, Section, Total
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
            Field("change", "Change", "`value` less `base`. NULL where they cannot be compared."),
            Field("note", "Note", "What each of the two covers, where that differs.", "text"),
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
    # A map is wanted even where the scenario makes its values all alike.
    ours = {each.name for each in layer.fields}
    kept = [name for name in base.maps if name in ours and layer.data[name].count()]
    layer = replace(layer, maps=list(dict.fromkeys([*layer.maps, *kept])))
    fields = list(_comparable(base, layer, warn))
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
    data = layer.data
    for name in (each for each in layer.data if each.casefold() in changes):
        spares = (name + "_input" * times for times in count(1))
        data = data.rename(
            columns={name: next(each for each in spares if each.casefold() not in data.columns.str.casefold())}
        )
    added = [change_of(each) for each in fields if each.name + CHANGE in changes]
    data = data.assign(**changes)[[*data.columns.drop("geometry"), *changes, "geometry"]]
    return replace(layer, data=data, fields=[*layer.fields, *added], maps=[*layer.maps, *changes])


def _comparable(base: Layer, layer: Layer, warn: Callable[[str], None]) -> Iterator[Field]:
    units = {each.name: each.unit for each in base.fields}
    for field in (layer.field(name) for name in layer.maps if name in units):
        if field.unit != units[field.name]:
            warn("Its `currency` is not that of the base, so sums of money are not compared. Use the same in both.")
        elif field.kind != "category" and field.is_judged and field.has_change:
            yield field


def _partners(base: Layer, layer: Layer) -> np.ndarray:
    """Return each feature's position in the base, or −1."""
    found, keys = np.full(len(layer.data), -1), [_keys(base), _keys(layer)]
    for old, new in zip(*keys, strict=False):
        old = old[~old.duplicated(keep=False) & ~old.index.isin(found)]
        new = new[~new.duplicated(keep=False) & (found < 0)]
        found[new.index] = np.append(old.index, -1)[pd.Index(old).get_indexer(new)]
    return found


def _keys(layer: Layer) -> list[pd.Series]:
    """Return what tells a feature, the surest first. A point is only where something stands, and another may do so."""
    shapes, names = pd.Series(shapely.to_wkb(layer.data.geometry.to_numpy())), layer.names.reset_index(drop=True)
    named = shapes + names.astype(object).str.encode("utf-8", "replace")
    if layer.dimension == 0:
        return [named, names]
    ids = layer.data["id"].reset_index(drop=True) if layer.fields[0].name == "id" else None
    # Ids that only count the rows tell nothing.
    return [named, shapes] if ids is None or (ids == (ids.index + 1).astype("str")).all() else [named, shapes, ids]


def _with_the_spared(base: Layer, layer: Layer, partners: np.ndarray) -> tuple[Layer, np.ndarray]:
    """What the scenario no longer reaches is left out of its results, but is where it gains most."""
    spared = np.setdiff1d(np.arange(len(base.data)), partners)
    zeros = {name: 0.0 for each in layer.maps for name in (each, f"{each}_se") if name in layer.data}
    causes = [each.name for each in base.fields if each.is_cause]
    rows = base.data.iloc[spared][layer.data.columns.intersection(base.data.columns).difference(causes)].assign(**zeros)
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
            *(old.value, old.error, new.value, new.error, new.change_from(old)),
            f"{old.in_words()}, against {new.in_words()}" if math.isnan(new.change_from(old)) else None,
        )
        for scenario in report.scenarios
        for analysis, old, new in report.totals_under(scenario)
    ]
    data = pd.DataFrame(rows, columns=[each.name for each in fields]).astype({"unit": "str", "note": "str"})
    return Layer(name, title, data, fields)


def _finding(report: Report, scenario: Scenario) -> str:
    """Tell of the first total that changes, or that cannot be compared."""
    for _, old, new in report.totals_under(scenario):
        what = f"With “{scenario.title}”, the {new.field.label[0].lower()}{new.field.label[1:]}"
        if math.isnan(change := new.change_from(old)):
            return f"{what} is {new.in_words()}. It cannot be compared with that of the base: {old.in_words()}."
        if change:
            return f"{what} {_movement(old, new)}."
    return f"“{scenario.title}” changes none of the totals."


def _movement(old: Total, new: Total) -> str:
    for digits in range(3, 9):
        before, after = (new.field.show(each.value, digits) for each in (old, new))
        if before != after:
            return f"{'rises' if new.value > old.value else 'falls'} from {before} to {after} {new.field.unit}".strip()
    return f"changes by only {percentage(abs(new.value / old.value - 1), 1)}"

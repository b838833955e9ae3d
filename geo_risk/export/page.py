"""map.html: the map, findings, figures, tables and method in one file that needs no network."""

import base64
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.resources import files
from itertools import zip_longest
from typing import Any

from jinja2 import Environment, StrictUndefined

from geo_risk.export.webmap import web_map
from geo_risk.results import Layer, Report, Total
from geo_risk.results.fields import NO_DATA, change_of, percentage

_ROWS_SHOWN, _FIRST_FINDINGS = 12, 4


@dataclass(frozen=True)
class _Table:
    title: str
    note: str
    numeric: list[bool]
    headings: list[str]
    rows: list[list[str]]


def asset(name: str) -> str:
    return (files("geo_risk.export") / "assets" / name).read_text("utf-8")


def render(template: str, **values: Any) -> str:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(asset(template)).render(asset=asset, picture=_picture, **values)


def page_html(report: Report, figures: Mapping[str, bytes]) -> str:
    scenarios = [replace(each, findings=each.findings[:_FIRST_FINDINGS]) for each in report.scenarios]
    return render(
        "page.html",
        report=replace(report, scenarios=scenarios),
        map=web_map(report),
        figures=figures,
        table=_table,
        first_findings=_first_findings(report),
        comparison=_comparison(report),
    )


def _first_findings(report: Report) -> list[str]:
    """Each analysis has its say in turn. The first scenario has the last word."""
    turns = [each for row in zip_longest(*(section.findings for section in report.sections)) for each in row if each]
    compared = [each.findings[0] for each in report.scenarios[:1]]
    return turns[: max(_FIRST_FINDINGS - len(compared), len(report.sections))] + compared


def _comparison(report: Report) -> _Table:
    """Return a row for each total, and a column for each scenario."""
    rows = dict[tuple[str, str], list[str]]()
    for number, scenario in enumerate(report.scenarios):
        for analysis, old, new in report.totals_under(scenario):
            name = f"{analysis}: " * (len(report.sections) > 1) + old.field.heading
            row = rows.setdefault((analysis, new.key), [name, _total(old), *[NO_DATA] * len(report.scenarios)])
            row[2 + number] = f"{_total(new)}\n{_change(old, new)}"
    headings = ["", report.base_title, *(each.title for each in report.scenarios)]
    sampled = any("±" in cell for row in rows.values() for cell in row)
    note = "± is the standard error." * sampled
    if sampled and all(each["seed"] == report.record["seed"] for each in report.record["scenarios"].values()):
        note += " The scenarios share their random numbers, which steadies the changes."
    return _Table("The scenarios compared", note, [False, *[True] * (len(headings) - 1)], headings, list(rows.values()))


def _change(old: Total, new: Total) -> str:
    if math.isnan(change := new.change_from(old)):
        words = (new.field.unit * (new.field.unit != old.field.unit), new.basis * (new.basis != old.basis))
        return "\n".join(filter(None, (*words, "cannot be compared")))
    text = change_of(new.field).show(change)
    if not (abs(change) > 0 and old.value > 0) or new.field.kind in {"probability", "share"}:
        return text
    return f"{text} ({'+' if change > 0 else '−'}{percentage(abs(change) / old.value, 2)})"


def _total(total: Total) -> str:
    field, error = total.field, total.error / (total.value or 1) if total.field.kind == "odds" else total.error
    return f"{field.show(total.value)} {field.show_error(error)}".strip()


def _picture(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _table(layer: Layer) -> _Table:
    data, fields = layer.data[list(layer.shown)], [layer.field(name) for name in layer.shown]
    if layer.ranked_by:
        data = data.sort_values(layer.ranked_by, ascending=layer.field(layer.ranked_by).bad == "low", kind="stable")
    rows = [
        [field.show(value) for field, value in zip(fields, row, strict=True)]
        for row in data.head(_ROWS_SHOWN).itertuples(index=False)
    ]
    note = (
        f"The first {len(rows)} of the {len(data):,} rows in tables/{layer.name}.csv." if len(data) > len(rows) else ""
    )
    numeric = [field.kind not in {"text", "category"} for field in fields]
    return _Table(layer.title, note, numeric, [field.heading for field in fields], rows)

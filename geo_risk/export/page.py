"""map.html: the map, findings, figures, tables and method in one file that needs no network."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined

from geo_risk.export.webmap import web_map
from geo_risk.results import Layer, Report

_ROWS_SHOWN = 12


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
    return render("page.html", report=report, map=web_map(report), figures=figures, table=_table)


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

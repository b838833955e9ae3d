"""Layer styles in QGIS's XML, for the GeoPackage and the project alike."""

import re
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from geo_risk.export.classes import MapClass, classify
from geo_risk.results import Layer

QGIS_VERSION = "3.22.0"
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_OUTLINE = "#5b5148"
# With many features, outlines would hide the colours.
_OUTLINED_UP_TO = 5000


def add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    element = SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})
    element.text = None if text is None else str(text)
    return element


def as_xml(root: Element) -> str:
    return _NOT_IN_XML.sub("\ufffd", tostring(root, encoding="unicode"))


def style_document(layer: Layer, field: str | None) -> str:
    root = Element("qgis", version=QGIS_VERSION, styleCategories="AllStyleCategories")
    add_style(root, layer, field)
    return as_xml(root)


def add_style(parent: Element, layer: Layer, field: str | None) -> None:
    """Add the aliases and, for a map layer, the colours of `field` or else its one colour."""
    aliases = add(parent, "aliases")
    for each in layer.fields:
        add(aliases, "alias", field=each.name, name=each.heading, index=layer.data.columns.get_loc(each.name) + 1)
    if not layer.is_spatial:
        return
    if field:
        _add_classes(parent, layer, field)
    else:
        renderer = add(parent, "renderer-v2", type="singleSymbol")
        _add_symbol(add(renderer, "symbols"), "0", layer, layer.colour)
    if layer.label:
        add(parent, "previewExpression", _quoted(layer.label))
    if layer.is_labelled:
        _add_labels(parent, layer)


def _add_classes(parent: Element, layer: Layer, field: str) -> None:
    # Rules, because a graduated renderer would leave NULL values undrawn.
    renderer = add(parent, "renderer-v2", type="RuleRenderer")
    rules, symbols = add(renderer, "rules", key="root"), add(renderer, "symbols")
    for number, each in enumerate(classify(layer, field).classes):
        add(rules, "rule", key=f"class{number}", symbol=number, label=each.label, filter=_filter(_quoted(field), each))
        _add_symbol(symbols, str(number), layer, each.colour)


def _filter(column: str, each: MapClass) -> str:
    if each.no_data:
        return f"{column} IS NULL"
    if each.values:
        texts = (value.replace("\\", "\\\\").replace("'", "''") for value in each.values)
        # Through a common prefix, as QGIS would otherwise compare "01" and "1" as numbers.
        return f"('=' || {column}) IN ({', '.join(_single_quoted(f'={text}') for text in texts)})"
    tests = [
        f"{column} {sign} {limit!r}" for sign, limit in ((">", each.above), ("<=", each.up_to)) if limit is not None
    ]
    return " AND ".join(tests) or f"{column} IS NOT NULL"


def _single_quoted(text: str) -> str:
    return f"'{text}'"


def _quoted(column: str) -> str:
    return '"' + column.replace('"', '""') + '"'


def _add_symbol(symbols: Element, name: str, layer: Layer, colour: str) -> None:
    options: dict[str, Any]
    if layer.dimension == 0:
        kind, drawing = "marker", "SimpleMarker"
        options = {"name": "circle", "color": _rgba(colour), "outline_color": _rgba("#ffffff"), "size": 2.6}
        options["outline_width"] = 0.3
    elif layer.dimension == 1:
        kind, drawing = "line", "SimpleLine"
        options = {"line_color": _rgba(colour), "line_width": 1.0 if layer.maps else 0.4, "capstyle": "round"}
    else:
        kind, drawing = "fill", "SimpleFill"
        options = {
            "color": _rgba(colour),
            "style": "solid" if layer.maps or layer.filled else "no",
            "outline_color": _rgba(_OUTLINE if layer.maps else colour),
            "outline_width": 0.15 if layer.maps else 0.7 if len(layer.data) == 1 and not layer.filled else 0.3,
            "outline_style": "no" if layer.maps and len(layer.data) > _OUTLINED_UP_TO else "solid",
        }
    symbol = add(symbols, "symbol", type=kind, name=name, alpha=1)
    settings = add(add(symbol, "layer", **{"class": drawing, "enabled": 1}), "Option", type="Map")
    for key, value in options.items():
        add(settings, "Option", name=key, type="QString", value=value)


def _add_labels(parent: Element, layer: Layer) -> None:
    parent.set("labelsEnabled", "1")
    settings = add(add(parent, "labeling", type="simple"), "settings")
    is_point = layer.dimension == 0
    text = add(
        settings,
        "text-style",
        fieldName=layer.label,
        isExpression=0,
        fontSize=8 if is_point else 9,
        fontSizeUnit="Point",
        fontWeight=75 if layer.maps else 50,
        fontItalic=int(not is_point and not layer.maps),
        textColor=_rgba("#1f2933"),
        textOpacity=1,
    )
    add(
        text,
        "text-buffer",
        bufferDraw=1,
        bufferSize=0.7,
        bufferSizeUnits="MM",
        bufferColor=_rgba("#ffffff"),
        bufferOpacity=0.85,
    )
    add(settings, "text-format", autoWrapLength=18, useMaxLineLengthForAutoWrap=1, multilineAlign=1)
    # 0 is around a point; 4 is level, anywhere inside a polygon.
    add(
        settings,
        "placement",
        placement=0 if is_point else 4,
        dist=1.5 * is_point,
        distUnits="MM",
        priority=8 if is_point else 5,
    )
    add(settings, "rendering", drawLabels=1, obstacle=int(is_point))


def _rgba(colour: str) -> str:
    return ",".join(str(channel) for channel in (*bytes.fromhex(colour[1:]), 255))

"""Layer styles in QGIS's XML, for the GeoPackage and the project alike."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from geo_risk.export.classes import MapClass, classify
from geo_risk.export.outlines import line_widths
from geo_risk.results import Layer, Slider

QGIS_VERSION = "3.22.0"
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_OUTLINE = "#5b5148"
# With many features, outlines would hide the colours.
_OUTLINED_UP_TO = 5000
_BAND, _CASING, _MM_PER_PIXEL = 2.0, 0.4, 0.26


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
        add(
            aliases, "alias", field=each.name, name=each.stored_heading, index=layer.data.columns.get_loc(each.name) + 1
        )
    if not layer.is_spatial:
        return
    if field:
        _add_classes(parent, layer, field)
    else:
        renderer = add(parent, "renderer-v2", type="singleSymbol")
        _add_symbol(add(renderer, "symbols"), "0", layer, layer.colour)
    if field and field in layer.sliders:
        _add_time(parent, field, layer.sliders[field])
    if layer.label:
        add(parent, "previewExpression", _quoted(layer.label))
    if layer.is_labelled:
        _add_labels(parent, layer)
    elif field and layer.is_banded:
        parent.set("labelsEnabled", "1")
        settings = add(add(parent, "labeling", type="simple"), "settings")
        add(settings, "text-style")
        # No labels of its own, but those of other layers keep off it.
        add(settings, "rendering", drawLabels=0, obstacle=1, obstacleFactor=1)


def _add_time(parent: Element, field: str, slider: Slider) -> None:
    """Under the temporal controller, a feature is shown until its time comes. One with no time stays."""
    start = f"to_datetime('{slider.start.isoformat(timespec='seconds')}')"
    end = f"{start} + make_interval(seconds := round(3600 * coalesce({_quoted(field)}, {2 * slider.stops[-1] + 24:g})))"
    add(parent, "temporal", enabled=1, mode=4, startExpression=start, endExpression=end)


def _add_classes(parent: Element, layer: Layer, field: str) -> None:
    # Rules, because a graduated renderer would leave NULL values undrawn.
    renderer = add(parent, "renderer-v2", type="RuleRenderer", symbollevels=int(layer.dimension == 1))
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
    symbol = add(symbols, "symbol", type=("marker", "line", "fill")[layer.dimension], name=name, alpha=1)
    drawing = ("SimpleMarker", "SimpleLine", "SimpleFill")[layer.dimension]
    for level, options in enumerate(_strokes(layer, colour)):
        stroke = add(symbol, "layer", **{"class": drawing, "enabled": 1, "pass": level})
        _add_options(stroke, options)
        if layer.width and layer.maps:
            thinnest, growth = (each * _MM_PER_PIXEL for each in line_widths(layer))
            width = f"{thinnest + 0.3 * (level == 0):g} + {growth:g} * sqrt(coalesce({_quoted(layer.width)}, 0))"
            _add_formula(stroke, "outlineWidth", width)
        if layer.side:
            # QGIS counts an offset to the right as positive.
            _add_formula(stroke, "offset", f"{_quoted(layer.side)} * {-(_BAND + _CASING) / 2:g}")


def _add_formula(stroke: Element, name: str, expression: str) -> None:
    formula = {name: {"active": "true", "type": 3, "expression": expression}}
    _add_options(add(stroke, "data_defined_properties"), {"name": "", "type": "collection", "properties": formula})


def _add_options(parent: Element, options: Mapping[str, Any], **name: str) -> None:
    element = add(parent, "Option", type="Map", **name)
    for key, value in options.items():
        if isinstance(value, Mapping):
            _add_options(element, value, name=key)
        else:
            add(element, "Option", name=key, type="QString", value=value)


def _strokes(layer: Layer, colour: str) -> list[dict[str, Any]]:
    """Return the options of a symbol's layers, the lowest first. Sizes are in mm."""
    if layer.dimension == 0:
        size = 4.5 if layer.maps else 1.5 if layer.discreet else 2.6
        return [
            {
                "name": "circle",
                "color": _rgba(colour),
                "outline_color": _rgba(_OUTLINE if layer.maps else "#ffffff"),
                "size": size,
                "outline_width": 0.3,
            }
        ]
    if layer.dimension == 1 and layer.maps and not layer.is_banded:
        return [
            {"line_color": _rgba(each), "line_width": width, "capstyle": "round"}
            for each, width in ((_OUTLINE, 0.9), (colour, 0.6))
        ]
    if layer.is_banded:
        return [
            {"line_color": _rgba(_OUTLINE), "line_width": _BAND + _CASING, "capstyle": "round", "joinstyle": "round"},
            # The first coat fills the seams between neighbours, through which the casing would show.
            *(
                {"line_color": _rgba(colour), "line_width": _BAND, "capstyle": cap, "joinstyle": "round"}
                for cap in ("round", "flat")
            ),
        ]
    if layer.dimension == 1:
        return [
            {"line_color": _rgba(colour), "line_width": 0.4 if len(layer.data) < 1000 else 0.15, "capstyle": "round"}
        ]
    return [
        {
            "color": _rgba(colour),
            "style": "solid" if layer.maps or layer.filled else "no",
            "outline_color": _rgba(_OUTLINE if layer.maps else colour),
            "outline_width": 0.15 if layer.maps else 0.7 if len(layer.data) == 1 and not layer.filled else 0.3,
            "outline_style": "no"
            if layer.is_surface or (layer.maps and len(layer.data) > _OUTLINED_UP_TO)
            else "solid",
        }
    ]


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
        dist=(3.0 if layer.discreet else 1.5) * is_point,
        distUnits="MM",
        priority=8 if is_point else 5,
    )
    add(settings, "rendering", drawLabels=1, obstacle=int(is_point))


def _rgba(colour: str) -> str:
    return ",".join(str(channel) for channel in (*bytes.fromhex(colour[1:]), 255))


def add_raster_style(parent: Element, classes: Sequence[MapClass]) -> None:
    renderer = add(add(parent, "pipe"), "rasterrenderer", type="singlebandpseudocolor", band=1, opacity=1)
    ramp = add(add(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE", classificationMode=2)
    for each in (each for each in classes if not each.no_data):
        # The pixels are in single precision, which must not lift one that is on a break over it.
        limit = "inf" if each.up_to is None else each.up_to + 1e-7 * abs(each.up_to)
        add(ramp, "item", value=limit, color=each.colour, label=each.label, alpha=255)

"""The `[map]` table of a study: a basemap, and the user's own breaks and colours."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Self

import pydantic
from pydantic import AfterValidator, field_validator, model_validator

from geo_risk.errors import InputError, Problems, listing, located, suggestion
from geo_risk.results import Basemap, Field, Layer, Report
from geo_risk.results.fields import CHANGE, change_of
from geo_risk.settings import Settings

_GSI = "地理院タイル, Geospatial Information Authority of Japan"
_BASEMAPS = {
    "gsi": Basemap("https://cyberjapandata.gsi.go.jp/xyz/pale/{z}/{x}/{y}.png", _GSI, 18),
    "gsi_photo": Basemap("https://cyberjapandata.gsi.go.jp/xyz/seamlessphoto/{z}/{x}/{y}.jpg", _GSI, 18),
    "osm": Basemap("https://tile.openstreetmap.org/{z}/{x}/{y}.png", "© OpenStreetMap contributors", 19),
}
_MOST_BREAKS = 11


def _tiles(text: str) -> str:
    places = set(re.findall(r"\{([^}]*)\}", text))
    is_address = re.match(r"https?://\S+$", text) and places - {"s", "r"} in ({"z", "x", "y"}, {"z", "x", "-y"})
    if not is_address and text not in _BASEMAPS:
        raise ValueError(
            f'"{text}" is no basemap. Write {listing(_BASEMAPS)}, or an address such as '
            '"https://tiles.example.org/{z}/{x}/{y}.png".'
        )
    return text


class Classes(Settings):
    """`colours` run from the lowest values to the highest, or are keyed by a category's values."""

    breaks: Annotated[list[float], pydantic.Field(max_length=_MOST_BREAKS, default_factory=list)]
    colours: Any = None

    @field_validator("colours")
    @classmethod
    def _are_colours(cls, colours: Any) -> Any:
        given = list(colours.values()) if isinstance(colours, dict) else colours
        if not isinstance(given, list) or not all(re.fullmatch(r"#[0-9a-fA-F]{6}", str(each)) for each in given):
            raise ValueError('these are not colours. Write a list such as ["#ffffcc", "#800026"].')
        return colours

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if any(low >= high for low, high in pairwise(self.breaks)):
            raise ValueError("the `breaks` do not rise. Sort them, and give each once.")
        if isinstance(self.colours, list) and len(self.colours) not in (
            {len(self.breaks) + 1, 2} if self.breaks else range(2, _MOST_BREAKS + 2)
        ):
            wanted = (
                f"{len(self.breaks) + 1}, one more than the `breaks`, or just the two ends"
                if self.breaks
                else "2 to 12"
            )
            raise ValueError(f"there are {len(self.colours)} `colours`. Give {wanted}.")
        return self


class MapSettings(Settings):
    basemap: Annotated[str, AfterValidator(_tiles)] | None = None
    basemap_credit: str = ""
    classes: dict[str, dict[str, Classes]] = pydantic.Field(default_factory=dict)

    @property
    def tiles(self) -> Basemap | None:
        if not self.basemap:
            return None
        found = _BASEMAPS.get(self.basemap, Basemap(self.basemap, "", 19))
        return replace(found, credit=self.basemap_credit or found.credit)


def check_classes(settings: MapSettings, tables: Mapping[str, Sequence[Field]], study: str, problems: Problems) -> None:
    """`tables` are the fields that each layer of the study's analyses can have."""
    for layer, columns in settings.classes.items():
        if layer not in tables:
            problems.add(f"{study}, map.classes.{layer}: the study has no such layer. {suggestion(layer, tables)}")
            continue
        fields = {each.name: each for each in tables[layer] if each.kind != "text"}
        for column, classes in columns.items():
            with problems.collect(), located(f"{study}, map.classes.{layer}.{column}"):
                if (field := fields.get(column.removesuffix(CHANGE))) is None:
                    raise InputError(f"the layer has no such column to colour. {suggestion(column, fields)}")
                _check(classes, change_of(field) if column.endswith(CHANGE) else field)


def _check(classes: Classes, field: Field) -> None:
    if field.kind == "category":
        if classes.breaks or isinstance(classes.colours, list):
            raise InputError('it holds names, not numbers. Write colours = { NAME = "#3366cc" }, and no `breaks`.')
    elif isinstance(classes.colours, dict):
        raise InputError('it holds numbers. Write its `colours` as a list, such as ["#ffffcc", "#800026"].')
    elif field.is_change and min(classes.breaks, default=1) <= 0:
        raise InputError("a break is not above 0. Give the sizes of change: they hold for rises and falls alike.")
    elif field.is_change and classes.colours:
        raise InputError("a change always has warm colours for worse and blue for better. Remove its `colours`.")
    elif field.is_fraction and max(classes.breaks, default=0) > 1:
        raise InputError("a break is over 1. Write fractions: 0.05 for 5%, and 0.002 for 1 in 500.")


def styled(report: Report, settings: MapSettings, warn: Callable[[str], None]) -> Report:
    """A column that is given classes gets a map, if it had none."""
    used = set[tuple[str, str]]()

    def restyled(layer: Layer) -> Layer:
        own = settings.classes.get(layer.name, {}) if layer.maps else {}
        chosen = [each.name for each in layer.fields if each.name in own]
        used.update((layer.name, name) for name in chosen)
        shared = next((own[name] for name in layer.compared if name in own), None)
        own = dict.fromkeys(layer.compared, shared) | own if shared else own
        fields = [_with_classes(each, own[each.name]) if each.name in own else each for each in layer.fields]
        return replace(layer, fields=fields, maps=list(dict.fromkeys([*layer.maps, *chosen])))

    found = report.with_layers(restyled)
    for layer, columns in settings.classes.items():
        for column, classes in columns.items():
            place = f"map.classes.{layer}.{column}"
            if (layer, column) not in used:
                warn(f"{place} was not used, as this run draws no such map. Remove it.")
            elif isinstance(classes.colours, dict):
                _note_absent_values(found, layer, column, classes.colours, lambda text, at=place: warn(f"{at}: {text}"))
    return found


def _note_absent_values(
    report: Report, name: str, column: str, colours: Mapping[str, str], warn: Callable[..., None]
) -> None:
    layers = [each for each in report.layers if each.name == name and column in each.maps]
    known = {value for each in layers for value in (*each.data[column].dropna(), *each.field(column).names)}
    for value in colours.keys() - known:
        warn(f'no feature has "{value}". {suggestion(value, sorted(known))}')


def _with_classes(field: Field, classes: Classes) -> Field:
    colours = classes.colours or ()
    colours = (
        {key: each.lower() for key, each in colours.items()}
        if isinstance(colours, dict)
        else [*map(str.lower, colours)]
    )
    return replace(field, breaks=tuple(classes.breaks) or field.breaks, colours=colours)

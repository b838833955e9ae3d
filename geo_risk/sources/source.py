"""A source: how a study names an input and adapts it as it is."""

import codecs
import os
import re
from contextlib import suppress
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, field_serializer, field_validator, model_validator
from pyproj import CRS
from pyproj.exceptions import CRSError

from geo_risk.errors import listing
from geo_risk.settings import Settings, Text, as_typed_path
from geo_risk.sources.offline import refuse_remote_crs

_NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "charmap"}


def _known_crs(text: str) -> str:
    # Before parsing, which already opens an init file, and after, as a grid can be named in several ways.
    refuse_remote_crs(text)
    try:
        crs = CRS.from_user_input(text)
    except CRSError:
        raise ValueError(f'"{text}" is not a coordinate system. Write a code such as "EPSG:4326".') from None
    refuse_remote_crs(crs.to_wkt())
    if not (crs.is_geographic or crs.is_projected):
        raise ValueError(f'"{text}" does not place things on a map. Give a geographic or projected system.')
    return text


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _markers(value: Any) -> list[Any]:
    return [str(each) if isinstance(each, int | float) else each for each in _as_list(value)]


Crs = Annotated[Text, AfterValidator(_known_crs)]


class FileSource(Settings):
    """Where an input is and how its file is written. `path` may also be the rows themselves, or a DataFrame."""

    path: Any
    layer: Text | None = None
    crs: Crs | None = None
    encoding: str | None = None
    missing: Annotated[list[str], BeforeValidator(_markers)] = Field(default_factory=list)
    where: str | None = None
    decimal: Literal[".", ","] | None = None
    date_format: str | None = None
    header_row: Annotated[int, Field(ge=1)] | None = None
    swap_xy: bool | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | list | tuple | os.PathLike | pd.DataFrame) else value

    @field_validator("path")
    @classmethod
    def _paths_or_frame(cls, value: Any) -> Any:
        if isinstance(value, pd.DataFrame):
            return value
        if isinstance(value, list) and value and all(isinstance(row, dict) and "path" not in row for row in value):
            rows = pd.DataFrame(value)
            rows.attrs["written"] = value
            return rows
        paths = _as_list(value)
        if not paths or not all(isinstance(each, str | os.PathLike) and str(each).strip() for each in paths):
            raise ValueError("this names no file. Write a path in quotes, or a list of them.")
        return [as_typed_path(each) if isinstance(each, str) else os.fspath(each) for each in paths]

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        with suppress(LookupError, ValueError):
            "".encode(name or "utf-8")
            if (found := name and codecs.lookup(name).name) not in _NOT_FOR_FILES:
                return found
        raise ValueError(f'"{name}" is not an encoding. Write, for example, "utf-8", "cp1252" or "cp932".')

    @field_validator("date_format")
    @classmethod
    def _whole_date(cls, written: str | None) -> str | None:
        """A part that is left out would silently be 1900 or January."""
        codes = set(re.findall("%(.)", written or ""))
        has_month = codes & set("mbBj")
        if written is not None and (not codes & set("Yy") or (codes & set("dM") and not has_month)):
            raise ValueError(
                f'"{written}" does not give a date. Write %Y for the year, %m for the month and %d for the day, '
                'as in "%d/%m/%Y". %M is the minute.'
            )
        return written

    def label(self, key: str) -> str:
        """Return what messages call the source: its files, or else its `key` in the study."""
        return key if isinstance(self.path, pd.DataFrame) else listing(self.path, 2)

    @field_serializer("path")
    def _describe(self, path: Any) -> Any:
        return path.attrs.get("written", f"DataFrame of {len(path)} rows") if isinstance(path, pd.DataFrame) else path


class Join(FileSource):
    """A table whose columns are added to a source. `on` is one shared name, or { source's = table's }."""

    on: Annotated[dict[str, Text], BeforeValidator(lambda on: on if isinstance(on, dict) else _same_names(on))]

    @field_validator("on")
    @classmethod
    def _not_empty(cls, on: dict[str, str]) -> dict[str, str]:
        if not on:
            raise ValueError("this names no column. Write the name of the column that both tables have.")
        return on


def _same_names(on: Any) -> dict[str, str]:
    return {str(name): str(name) for name in _as_list(on)}


class Source(FileSource):
    """`columns` maps our names to the file's. `units` and `defaults` are keyed by ours."""

    columns: dict[str, Text] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)
    join: Annotated[list[Join], BeforeValidator(_as_list)] = Field(default_factory=list)

"""From a study file, or the same content in Python, to validated settings."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, Field, create_model

from geo_risk.canal import analysis as canal
from geo_risk.drought import analysis as drought
from geo_risk.errors import InputError, Problems, listing, located
from geo_risk.levee import analysis as levee
from geo_risk.lifeline import analysis as lifeline
from geo_risk.settings import Settings, Text, validate
from geo_risk.sources.source import Crs, Source
from geo_risk.sources.text import decode, detect_encoding
from geo_risk.supply import analysis as supply

# Each module has `Settings`, `read(settings, reader)` and `analyse(inputs, job)`.
ANALYSES: Mapping[str, ModuleType] = {
    "drought": drought,
    "supply": supply,
    "lifeline": lifeline,
    "canal": canal,
    "levee": levee,
}

StudyLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]


def _matching(pattern: str, remedy: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f'"{text}" is not allowed. {remedy}')
        return text

    return AfterValidator(check)


class ContextLayer(Source):
    """A layer that is only drawn, to help readers find their way."""

    title: Text | None = None
    colour: Annotated[str, _matching(r"#[0-9a-fA-F]{6}", 'Write a colour as "#3366cc".')] | None = None
    fill: bool = False


class Header(Settings):
    title: Text
    description: str = ""
    notice: str = ""
    credits: str = ""
    seed: Annotated[int, Field(ge=0)] = 0
    crs: Crs | None = None
    context: dict[
        Annotated[str, _matching(r"\w+", "Use letters, digits and _; `title` can be anything.")], ContextLayer
    ] = Field(default_factory=dict)


_SECTIONS: dict[str, Any] = {name: (module.Settings | None, None) for name, module in ANALYSES.items()}
_StudySettings = create_model("StudySettings", __base__=Header, **_SECTIONS)


@dataclass(frozen=True)
class Study:
    """`name` is what messages call it, and its paths start from `folder`."""

    name: str
    folder: Path
    settings: Header

    @property
    def sections(self) -> dict[str, Settings]:
        return {name: section for name in ANALYSES if (section := getattr(self.settings, name))}


def load_study(study: StudyLike, problems: Problems) -> Study:
    """Return the study. Faults that leave the rest checkable go to `problems`; others are raised."""
    if isinstance(study, Mapping):
        name, folder, content = "the study", Path.cwd(), {"title": "Risk study", **study}
    else:
        path = Path(study)
        name, folder, content = os.fspath(study), path.absolute().parent, {"title": path.stem, **_read_toml(path)}
    own = Problems()
    settings = validate(_StudySettings, content, own)
    for problem in own.found:
        problems.add(f"{name}, {problem}")
    if settings is None:
        raise InputError(*problems.found)
    found = Study(name, folder, settings)
    if not found.sections:
        sections = listing(f"[{each}]" for each in ANALYSES)
        raise InputError(*problems.found, f"{name}: it asks for no analysis. Add a section: {sections}.")
    return found


def _read_toml(path: Path) -> dict[str, Any]:
    with located(str(path)):
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(
                f"it cannot be read ({error.strerror}). Give the path of a study file; `geo-risk init` makes one."
            ) from None
        try:
            return tomllib.loads(decode(content, detect_encoding(content)))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            hint = " In a Windows path, write / for \\." if b"\\" in content else ""
            raise InputError(f"it is not valid TOML: {error}. Correct it there.{hint}") from None

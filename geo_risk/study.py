"""From a study file, or the same content in Python, to validated settings."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, Field, create_model

from geo_risk.canal import analysis as canal
from geo_risk.drought import analysis as drought
from geo_risk.errors import InputError, Problems, listing, located
from geo_risk.levee import analysis as levee
from geo_risk.lifeline import analysis as lifeline
from geo_risk.overrides import overridden, without
from geo_risk.settings import Settings, Text, as_typed_path, tables_in, validate
from geo_risk.sources.source import Crs, FileSource, Source
from geo_risk.sources.study_file import check_shape, read_study_file
from geo_risk.styling import MapSettings, check_classes
from geo_risk.supply import analysis as supply

# Each module has `Settings`, `columns(settings)`, `read(settings, reader)`, `as_scenario(inputs, base, job)`
# and `analyse(inputs, job)`.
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


_Name = Annotated[str, _matching(r"\w{1,60}", "Use up to 60 letters, digits and _; `title` can be anything.")]


class ScenarioHeader(Settings):
    """What a scenario has besides the keys that it changes."""

    title: Text | None = None
    description: str = ""
    without: list[str] = Field(default_factory=list)


class Header(Settings):
    title: Text
    base_title: Text = "Base case"
    description: str = ""
    notice: str = ""
    credits: str = ""
    seed: Annotated[int, Field(ge=0)] = 0
    crs: Crs | None = None
    context: dict[_Name, ContextLayer] = Field(default_factory=dict)
    map: MapSettings = Field(default_factory=MapSettings)
    scenarios: dict[_Name, dict[str, Any]] = Field(default_factory=dict)


_SECTIONS: dict[str, Any] = {name: (module.Settings | None, None) for name, module in ANALYSES.items()}
_StudySettings = create_model("StudySettings", __base__=Header, **_SECTIONS)


@dataclass(frozen=True)
class Study:
    """`name` is what messages call it, and its paths start from `folder`. A scenario `changes` some analyses.

    `paths` gives the key that names each file.
    """

    name: str
    folder: Path
    settings: Header
    scenarios: Mapping[str, "Study"] = field(default_factory=dict)
    changes: Sequence[str] = ()
    warnings: list[str] = field(default_factory=list)
    paths: Mapping[str, str] = field(default_factory=dict)

    @property
    def sections(self) -> dict[str, Settings]:
        return {name: section for name in ANALYSES if (section := getattr(self.settings, name))}


def load_study(study: StudyLike, problems: Problems) -> Study:
    """Return the study. Faults that leave the rest checkable go to `problems`; others are raised."""
    warnings: list[str] = []
    if isinstance(study, Mapping):
        name, folder, content = "the study", Path.cwd(), {"title": "Risk study", **study}
    else:
        path = Path(study)
        name, folder = os.fspath(study), path.absolute().parent
        content = {"title": path.stem, **read_study_file(path, warnings.append)}
    with located(name):
        check_shape(content)
    own = Problems()
    settings = validate(_StudySettings, content, own) or _valid_parts(content, own)
    problems.add_all(f"{name}, {problem}" for problem in own.found)
    found = Study(name, folder, settings, warnings=warnings, paths=dict(_paths(content)))
    if all(content.get(each) is None for each in ANALYSES):
        sections = listing(f"[{each}]" for each in ANALYSES)
        raise InputError(*problems.found, f"{name}: it asks for no analysis. Add a section: {sections}.")
    tables = {
        key: each for own, section in found.sections.items() for key, each in ANALYSES[own].columns(section).items()
    }
    if all(content.get(each) is None or each in found.sections for each in ANALYSES):
        check_classes(settings.map, tables, name, problems)
    for table in ("context", "scenarios"):
        if len({each.casefold() for each in getattr(settings, table)}) < len(getattr(settings, table)):
            problems.add(f"{name}, {table}: two names differ only in letter case. Rename one.")
    scenarios = {}
    # A fault of the base would come again with each scenario.
    for key in () if own.found else settings.scenarios:
        with problems.collect():
            scenarios[key] = _scenario(found, content, key)
    return replace(found, scenarios=scenarios)


def _valid_parts(content: Mapping[str, Any], problems: Problems) -> Header:
    """Return the settings less the sections, context layers and other keys whose faults leave nothing to check."""

    def alone(part: Mapping[str, Any]) -> Header | None:
        return validate(_StudySettings, {"title": "", **part}, problems)

    parts = {
        key: getattr(found, key)
        for key, given in content.items()
        if key in _StudySettings.model_fields and (found := alone({key: given}))
    }
    if isinstance(context := content.get("context"), Mapping):
        layers = filter(None, (alone({"context": {key: each}}) for key, each in context.items()))
        parts["context"] = {key: layer for each in layers for key, layer in each.context.items()}
    return _StudySettings.model_construct(None, **{"title": ""} | parts)


def _paths(content: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield each path of a source with its key, whatever else is wrong around it."""
    for key, model, given in tables_in(_StudySettings, content, ""):
        if issubclass(model, FileSource):
            paths = given.get("path") if isinstance(given, Mapping) else given
            for each in paths if isinstance(paths, list) else [paths]:
                if isinstance(each, str) and each.strip() and "\0" not in each:
                    yield as_typed_path(each), key.lstrip(".")


def _scenario(base: Study, content: Mapping[str, Any], key: str) -> Study:
    """Return the study as a scenario changes it, under that scenario's title and description."""
    place, given, problems = f"{base.name}, scenarios.{key}", base.settings.scenarios[key], Problems()
    own = {name: value for name, value in given.items() if name in ScenarioHeader.model_fields}
    changes = {name: value for name, value in given.items() if name not in own}
    for name in changes.keys() & (Header.model_fields.keys() - {"seed"}):
        problems.add(f"{name}: all scenarios share one page, and so one `{name}`. Set it at the top of the study.")
    for name in changes.keys() & (ANALYSES.keys() - base.sections.keys()):
        problems.add(f"{name}: the study has no [{name}] to compare it with. Add that first.")
    header = validate(ScenarioHeader, own, problems) or ScenarioHeader()
    for path in header.without:
        with problems.collect(), located(f'without "{path}"'):
            if path.partition(".")[0] not in base.sections or "." not in path:
                raise InputError('name a key inside an analysis, such as "supply.plan".')
            content = without(content, path)
    settings = None
    if not problems.found:
        words = {"title": header.title or key, "description": header.description, "scenarios": {}}
        merged = overridden(content, changes, place, base.warnings.append, base.settings)
        settings = validate(_StudySettings, merged | words, problems)
    if problems.found or settings is None:
        raise InputError(*(f"{place}.{problem}" for problem in problems.found))
    touched = {*changes, *(path.partition(".")[0] for path in header.without)}
    return Study(place, base.folder, settings, changes=[each for each in base.sections if touched & {each, "seed"}])

"""Reads a study, analyses it, and holds the results until they are written."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk import comparison
from geo_risk.errors import InputError, Problems, located
from geo_risk.job import Job
from geo_risk.progress import Progress
from geo_risk.results import Field, Layer, Report, Scenario, Section
from geo_risk.sources.columns import Column
from geo_risk.sources.files import find_files
from geo_risk.sources.reader import Reader
from geo_risk.study import ANALYSES, ContextLayer, Study, StudyLike, load_study
from geo_risk.styling import styled

_CONTEXT_COLOURS = ("#1f2933", "#2f74b0", "#52606d")


class Results:
    """What a study found. `layers` and `tables` are (Geo)DataFrames by name."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self.title: str = report.title
        self.layers: dict[str, gpd.GeoDataFrame] = {
            each.stored_name: each.data for each in report.layers if each.is_spatial
        }
        self.tables: dict[str, pd.DataFrame] = {
            each.stored_name: each.data for each in report.layers if not each.is_spatial
        }
        self.findings: list[str] = report.findings
        self.warnings: list[str] = list(report.warnings)

    def __repr__(self) -> str:
        return f"<Results of {self.title!r}: layers {list(self.layers)}, tables {list(self.tables)}>"

    def write(self, folder: str | os.PathLike[str], *, progress: Progress | None = None) -> list[Path]:
        """Write every output into `folder`, all or nothing, and return the paths. Notes join `warnings`."""
        job = Job(on_progress=progress, warnings=list(self._report.warnings))
        job.progress("Drawing the figures")
        from geo_risk.export.package import write_package

        paths = write_package(self._report, Path(folder), job)
        self.warnings = job.warnings
        return paths


@dataclass(frozen=True)
class _Read:
    """`scenarios` has the inputs of just the analyses that each one changes."""

    study: Study
    inputs: dict[str, Any]
    scenarios: dict[str, dict[str, Any]]
    context: list[Layer]
    hashes: dict[str, str]


def check(study: StudyLike) -> list[str]:
    """Read and validate a study without computing it. Return its warnings, or raise `InputError` with every problem."""
    job = Job()
    _read(study, job)
    return job.warnings


def run(
    study: StudyLike,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Run a study: the path of its file, or a mapping with the same content, in which a source may be a DataFrame.

    `progress` is called with a line of text and the share of that step done, or None. The results do not depend on
    `workers`. With more than one, a script must call this under `if __name__ == "__main__":`. `scheduler` is the
    address of a Dask cluster to use instead. Finished work is kept in the folder `cache`, and taken from there.
    """
    if workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more.")
    job = Job(workers=workers, on_progress=progress, scheduler=scheduler, cache_folder=Path(cache) if cache else None)
    job.progress("Reading the study and its data")
    return Results(_report(_read(study, job), job))


def _report(read: _Read, job: Job) -> Report:
    study, settings = read.study, read.study.settings
    # What a scenario leaves as it was, such as the floods, is then done once.
    job.remembers = bool(study.scenarios)
    with job:
        sections = _analysed(study, read.inputs, job)
        # Unless the study says otherwise, everything is written as the first analysed layer came.
        crs = settings.crs or next(each.data.crs for each in next(iter(sections.values())).layers if each.is_spatial)
        with located(study.name):
            sections = {name: _placed(section, crs) for name, section in sections.items()}
            context = [_in_crs(layer, crs) for layer in read.context]
        scenarios = [
            _scenario(name, study.scenarios[name], inputs, sections, crs, job)
            for name, inputs in read.scenarios.items()
        ]
    mapped = [layer for section in sections.values() for layer in section.layers if layer.maps]
    for layer in context:
        if not any(_extent(layer).intersects(_extent(each)) for each in mapped):
            job.warn(f"{layer.name} lies outside the mapped area. Check its `crs` and `swap_xy`.")
    record = {
        "package_version": version("geo-risk"),
        "seed": settings.seed,
        "settings": settings.model_dump(exclude_none=True, exclude={"scenarios"}),
        "scenarios": {
            name: own.settings.model_dump(exclude_none=True, include={"title", "seed", *read.scenarios[name]})
            for name, own in study.scenarios.items()
        },
        "inputs": read.hashes,
    }
    words = {key: getattr(settings, key) for key in ("description", "notice", "credits", "base_title")}
    report = Report(settings.title, list(sections.values()), context, record=record, scenarios=scenarios, **words)
    report = styled(replace(report, basemap=settings.map.tiles, warnings=job.warnings), settings.map, job.warn)
    return comparison.completed(report) if scenarios else report


def _analysed(study: Study, inputs: Mapping[str, Any], job: Job) -> dict[str, Section]:
    job.seed, sections = study.settings.seed, {}
    for name, own in inputs.items():
        with located(f"{study.name}, {name}"):
            sections[name] = ANALYSES[name].analyse(own, job)
    return sections


def _scenario(
    name: str, study: Study, inputs: Mapping[str, Any], base: Mapping[str, Section], crs: Any, job: Job
) -> Scenario:
    with job.labelled(f"Scenario {name}: "):
        found = _analysed(study, inputs, job)
        with located(study.name):
            sections = [
                comparison.against(base[key], _placed(each, crs), name, job.warn) for key, each in found.items()
            ]
    return Scenario(name, study.settings.title, study.settings.description, sections)


def _read(source: StudyLike, job: Job) -> _Read:
    problems = Problems()
    study = load_study(source, problems)
    job.warnings += study.warnings
    reader = Reader(study.folder, job.warn, study.name, progress=job.progress)
    inputs, scenarios, context = {}, {}, []
    for name, settings in study.sections.items():
        with problems.collect():
            inputs[name] = ANALYSES[name].read(settings, reader)
    for name, layer in study.settings.context.items():
        with problems.collect():
            context.append(_context_layer(name, layer, reader))
    for name, scenario in study.scenarios.items():
        if not scenario.changes:
            job.warn(
                f"{scenario.name} changes nothing. Add keys under it, "
                f"such as [scenarios.{name}.{next(iter(study.sections))}]."
            )
        own = replace(reader, study=scenario.name)
        # An analysis that could not be read would fail in the same way again.
        with problems.collect(), job.labelled(f"Scenario {name}: "):
            found = {key: ANALYSES[key].read(scenario.sections[key], own) for key in scenario.changes if key in inputs}
            scenarios[name] = {key: ANALYSES[key].as_scenario(each, inputs[key], job) for key, each in found.items()}
    if problems.found:
        _add_absent_files(study, problems)
    problems.raise_any()
    return _Read(study, inputs, scenarios, context, reader.hashes)


def _add_absent_files(study: Study, problems: Problems) -> None:
    """Look for the files that other faults kept from being opened."""
    for path, key in study.paths.items():
        try:
            find_files([path], study.folder)
        except InputError as error:
            if not any(str(error) in each for each in problems.found):
                problems.add(f"{study.name}, {key}: {error}")


def _placed(section: Section, crs: Any) -> Section:
    return replace(section, layers=[_in_crs(layer, crs) for layer in section.layers])


def _context_layer(name: str, source: ContextLayer, reader: Reader) -> Layer:
    table = reader.table(source, f"context.{name}", [Column("name", "text", required=False)], "any")
    fields = [Field("name", "Name", "The feature's name.", "text")] if "name" in table.values else []
    data = table.as_layer(table.values, reader.warn)
    layer = Layer(f"context_{name}", source.title or name, data, fields, label="name" if fields else None)
    return replace(layer, colour=source.colour or _CONTEXT_COLOURS[layer.dimension], filled=source.fill)


def _extent(layer: Layer) -> shapely.Geometry:
    return shapely.envelope(shapely.multipoints(layer.data.total_bounds.reshape(2, 2)))


def _in_crs(layer: Layer, crs: Any) -> Layer:
    if not layer.is_spatial:
        return layer
    data = layer.data.to_crs(crs)
    if not np.isfinite(data.total_bounds).all():
        raise InputError(f"{layer.name} cannot be drawn in {data.crs.name}. Set `crs` to a system that covers it.")
    return replace(layer, data=data)

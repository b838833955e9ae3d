"""Writes all of a report's files."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from geo_risk.export.figures import chart_png, finished_png
from geo_risk.export.geopackage import PACKAGE, write_geopackage
from geo_risk.export.geotiff import raster_path, write_geotiff
from geo_risk.export.lettering import house_style
from geo_risk.export.map_figure import draw_maps
from geo_risk.export.page import page_html
from geo_risk.export.publish import RECORD, fingerprint, publishing
from geo_risk.export.qgis_project import write_project
from geo_risk.export.tables import write_csv
from geo_risk.job import Job
from geo_risk.results import Report

FORMAT_VERSION = 1


def write_package(report: Report, folder: Path, job: Job) -> list[Path]:
    with house_style(job.warn):
        maps = dict(_map_figures(report))
        charts = {chart.name: chart_png(chart, report.notice) for each in report.sections for chart in each.charts}
    report = replace(report, warnings=list(job.warnings))
    figures = {f"figures/{name}.png": png for name, png in (maps | charts).items()}
    tables = {
        f"tables/{layer.stored_name}.csv": layer
        for layer in report.layers
        if layer.maps or layer.shown or not layer.is_spatial
    }
    rasters = {raster_path(raster): raster for raster in report.rasters}
    names = ["map.html", "project.qgz", PACKAGE, *figures, *tables, *rasters]
    with publishing(folder, names, job.warn) as stage:
        job.progress("Writing the page")
        (stage / "map.html").write_text(page_html(report, charts), "utf-8")
        job.progress("Writing the QGIS project and the GeoPackage")
        write_project(report, stage / "project.qgz")
        write_geopackage(report, stage / PACKAGE)
        job.progress("Writing tables and rasters")
        for name, png in figures.items():
            (stage / name).write_bytes(png)
        for name, layer in tables.items():
            write_csv(layer.data, stage / name)
        for name, raster in rasters.items():
            write_geotiff(raster, stage / name)
        record = {
            "format_version": FORMAT_VERSION,
            "title": report.title,
            **report.record,
            "findings": report.findings,
            "warnings": job.warnings,
            "files": {name: fingerprint(stage / name) for name in names},
        }
        (stage / RECORD).write_text(json.dumps(record, ensure_ascii=False, indent=1, default=str) + "\n", "utf-8")
    return [folder / name for name in (*names, RECORD)]


def _map_figures(report: Report) -> Iterator[tuple[str, bytes]]:
    """Of a scenario, only each analysis's first map is drawn, and its first map of change."""
    wanted = [(report, layer) for layer in report.mapped]
    for own in map(report.under, report.scenarios):
        for layer in (each for each in own.leading if each.scenario):
            changes = [name for name in layer.maps if layer.field(name).is_change]
            wanted.append((own, replace(layer, figures=[layer.maps[0], *changes[:1]])))
    for own, layer in wanted:
        for name, figure in draw_maps(own, layer):
            yield layer.stored_name + f"_{name}" * (name != layer.maps[0]), finished_png(figure, own.title, own.notice)

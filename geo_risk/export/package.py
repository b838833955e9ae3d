"""Writes all of a report's files."""

import json
from dataclasses import replace
from pathlib import Path

from geo_risk.export.figures import chart_png, finished_png
from geo_risk.export.geopackage import write_geopackage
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
PACKAGE = "results.gpkg"


def write_package(report: Report, folder: Path, job: Job) -> list[Path]:
    with house_style(job.warn):
        maps = {
            layer.name if name == layer.maps[0] else f"{layer.name}_{name}": finished_png(
                figure, report.title, report.notice
            )
            for layer in report.mapped
            for name, figure in draw_maps(report, layer)
        }
        charts = {chart.name: chart_png(chart, report.notice) for each in report.sections for chart in each.charts}
    report = replace(report, warnings=list(job.warnings))
    figures = {f"figures/{name}.png": png for name, png in (maps | charts).items()}
    tables = {
        f"tables/{layer.name}.csv": layer
        for layer in report.layers
        if layer.maps or layer.shown or not layer.is_spatial
    }
    rasters = {raster_path(raster): raster for section in report.sections for raster in section.rasters}
    names = ["map.html", "project.qgz", PACKAGE, *figures, *tables, *rasters]
    with publishing(folder, names, job.warn) as stage:
        (stage / "map.html").write_text(page_html(report, charts), "utf-8")
        write_project(report, PACKAGE, stage / "project.qgz")
        write_geopackage(report, stage / PACKAGE)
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
            "findings": [finding for section in report.sections for finding in section.findings],
            "warnings": job.warnings,
            "files": {name: fingerprint(stage / name) for name in names},
        }
        (stage / RECORD).write_text(json.dumps(record, ensure_ascii=False, indent=1, default=str) + "\n", "utf-8")
    return [folder / name for name in (*names, RECORD)]

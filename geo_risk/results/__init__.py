"""What an analysis hands to the export: layers, their fields, charts and words."""

from geo_risk.results.charts import (
    BarChart,
    Branch,
    Chart,
    Interval,
    IntervalChart,
    LineChart,
    ProfileChart,
    ScatterChart,
    SeriesChart,
    TimelineChart,
    TreeChart,
)
from geo_risk.results.fields import Field
from geo_risk.results.report import Basemap, Layer, Raster, Report, Scenario, Section, Slider, Total
from geo_risk.results.totals import among, total_of

__all__ = [
    "BarChart",
    "Basemap",
    "Branch",
    "Chart",
    "Field",
    "Interval",
    "IntervalChart",
    "Layer",
    "LineChart",
    "ProfileChart",
    "Raster",
    "Report",
    "ScatterChart",
    "Scenario",
    "Section",
    "SeriesChart",
    "Slider",
    "TimelineChart",
    "Total",
    "TreeChart",
    "among",
    "total_of",
]

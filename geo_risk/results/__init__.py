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
from geo_risk.results.report import Layer, Raster, Report, Section, Slider

__all__ = [
    "BarChart",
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
    "Section",
    "SeriesChart",
    "Slider",
    "TimelineChart",
    "TreeChart",
]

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
    TimelineChart,
    TreeChart,
)
from geo_risk.results.fields import Field
from geo_risk.results.report import Layer, Report, Section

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
    "Report",
    "ScatterChart",
    "Section",
    "TimelineChart",
    "TreeChart",
]

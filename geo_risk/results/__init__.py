"""What an analysis hands to the export: layers, their fields, charts and words."""

from geo_risk.results.charts import BarChart, Branch, Chart, Interval, IntervalChart, TimelineChart, TreeChart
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
    "Report",
    "Section",
    "TimelineChart",
    "TreeChart",
]

"""Lifelines: restoration of water and power after an earthquake (Hoshiya and Ohno)."""

from geo_risk.lifeline.reachability import connection_hours
from geo_risk.lifeline.repairs import repair_hours

__all__ = ["connection_hours", "repair_hours"]

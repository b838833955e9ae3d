"""Levee: failure and flood risk on sections of a levee (Otake, Honjo, Nemoto and Asami)."""

from geo_risk.levee.bishop import Embankment
from geo_risk.levee.flooding.flood import flood_depths
from geo_risk.levee.piping import sellmeijer_head
from geo_risk.levee.section import failure_probability
from geo_risk.levee.variables import Variable
from geo_risk.levee.water import TableLevels, WeibullLevels

__all__ = [
    "Embankment",
    "TableLevels",
    "Variable",
    "WeibullLevels",
    "failure_probability",
    "flood_depths",
    "sellmeijer_head",
]

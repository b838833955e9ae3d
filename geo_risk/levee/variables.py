"""The quantities that describe a cross-section, and their uncertainty."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.errors import InputError

WATER_WEIGHT = 9.81
_TINY = 1e-12


@dataclass(frozen=True)
class Quantity:
    """A mean must lie within `plausible`, and a sample is held within `possible`."""

    unit: str
    group: Literal["crest", "land", "shape", "piping", "slip"]
    plausible: tuple[float, float]
    possible: tuple[float, float] = (_TINY, math.inf)
    default: float | None = None


_ANY, _NOT_NEGATIVE = (-math.inf, math.inf), (0.0, math.inf)
_FACTOR = Quantity("", "piping", (0.1, 10), default=1.0)
QUANTITIES: Mapping[str, Quantity] = {
    "crest": Quantity("m", "crest", (-500, 9000), _ANY),
    "land_level": Quantity("m", "land", (-500, 9000), _ANY),
    "blanket": Quantity("m", "piping", (0, 100), _NOT_NEGATIVE),
    "blanket_weight": Quantity("kN/m3", "piping", (WATER_WEIGHT, 30)),
    "aquifer": Quantity("m", "piping", (0.01, 1000)),
    "seepage_length": Quantity("m", "shape", (0.1, 10_000)),
    "permeability": Quantity("m/s", "piping", (1e-12, 0.5)),
    "d70": Quantity("m", "piping", (1e-6, 0.05)),
    "damping": Quantity("", "piping", (1e-3, 1)),
    "heave_gradient": Quantity("", "piping", (0.01, 10)),
    "m_uplift": _FACTOR,
    "m_head": _FACTOR,
    "m_piping": _FACTOR,
    "friction_angle": Quantity("degree", "slip", (0, 60), (0, 75)),
    "cohesion": Quantity("kPa", "slip", (0, 1000), _NOT_NEGATIVE),
    "unit_weight": Quantity("kN/m3", "slip", (WATER_WEIGHT, 30), (WATER_WEIGHT, math.inf)),
    "crest_width": Quantity("m", "shape", (0, 1000)),
    "land_slope": Quantity("", "shape", (0.5, 50)),
    "river_slope": Quantity("", "shape", (0.5, 50)),
    "berm_width": Quantity("m", "shape", (0, 1000), default=0.0),
    "berm_height": Quantity("m", "shape", (0, 100), default=0.0),
    "permeability_ratio": Quantity("", "slip", (0, math.inf), _NOT_NEGATIVE),
    "toe_slope": Quantity("", "shape", (0, 100), _NOT_NEGATIVE),
    "wall_height": Quantity("m", "shape", (0, 100), _NOT_NEGATIVE),
    "toe_width": Quantity("m", "shape", (0, 1000), _NOT_NEGATIVE),
    "base_width": Quantity("m", "shape", (0.1, 10_000)),
    "fragility_shift": Quantity("m", "slip", (-100, 100), _ANY, default=0.0),
}
# Bishop's circles are drawn once for each cross-section, so its shape has no spread.
SHAPE = ("crest_width", "land_slope", "river_slope", "berm_width", "berm_height")
_LEVELS = ("crest", "land_level", "fragility_shift")


@dataclass(frozen=True)
class Variable:
    """A mean and a standard deviation. `floor` is where a lognormal starts."""

    mean: float
    sd: float = 0.0
    distribution: Literal["normal", "lognormal"] = "normal"
    floor: float = 0.0

    def __post_init__(self) -> None:
        if self.sd < 0 or self.distribution not in {"normal", "lognormal"} or not math.isfinite(self.mean + self.sd):
            raise InputError(f'{self} is not usable. Give a mean, an sd of 0 or more, and "normal" or "lognormal".')

    @property
    def is_random(self) -> bool:
        """A lognormal whose mean is 0, such as a blanket that is not there, has no spread."""
        return self.sd > 0 and (self.distribution == "normal" or self.mean > self.floor)

    def at(self, scores: Floats) -> Floats:
        """Return the values at standard normal scores."""
        if self.distribution == "normal":
            return self.mean + self.sd * scores
        variance = math.log1p((self.sd / (self.mean - self.floor)) ** 2)
        return self.floor + (self.mean - self.floor) * np.exp(math.sqrt(variance) * scores - variance / 2)

    def changed(self, factor: float, offset: float) -> "Variable":
        """Return the variable with every possible value multiplied, and then moved."""
        return replace(self, mean=self.mean * factor + offset, sd=self.sd * factor, floor=self.floor * factor + offset)


def unusable_spread(name: str, distribution: str, has_spread: bool) -> str | None:
    """Return why a variable cannot vary in the way that was asked, if so."""
    if name in SHAPE and has_spread:
        return "slip circles are drawn on one shape, so it has no spread. Give only a mean."
    if name in _LEVELS and distribution == "lognormal":
        return "a level depends on its datum, so it cannot be lognormal. Make it normal."
    return None


def implausible(name: str, value: float) -> str | None:
    """Return what is wrong with a mean, if anything."""
    quantity = QUANTITIES[name]
    low, high = quantity.plausible
    if low <= value <= high:
        return None
    return f"{value:g} is outside {low:g} to {high:g}{' ' * bool(quantity.unit)}{quantity.unit}. Check it and its unit."

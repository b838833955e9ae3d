"""One cross-section's ways of failing. Each is monotone in the water level, so each sample has a critical level."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.levee import piping
from geo_risk.levee.bishop import Embankment
from geo_risk.levee.slip import (
    NEVER,
    BishopSurface,
    Fragility,
    Standards,
    published_critical_head,
    published_safety_factor,
)
from geo_risk.levee.variables import QUANTITIES, SHAPE, Variable

MODES = ("overflow", "slip", "piping")
OBSERVATIONS = ("none", "seepage", "boil", "survived")
_EROSION = ("land_level", "blanket", "aquifer", "seepage_length", "permeability", "d70")
_BLANKET = ("blanket_weight", "damping", "heave_gradient")
SLIP_INPUTS = {
    "bishop": ("crest", "land_level", *SHAPE, "unit_weight", "cohesion", "friction_angle"),
    "response_surface": (
        *("land_level", "friction_angle", "permeability_ratio", "toe_slope", "wall_height", "toe_width", "base_width"),
    ),
    "fragility": ("fragility_shift",),
}
_FRAGILITY_SCORE = "fragility"
# Where a cross-section's response surface is solved, in standard deviations.
_ANGLE_SCORES, _WEIGHT_SCORES = np.linspace(-7, 5, 65), np.array([-3.0, 0.0, 3.0])


@dataclass(frozen=True)
class Rules:
    """What is the same for every section of a study."""

    slip: str = "bishop"
    standards: Standards = field(default_factory=dict)
    sand_weight: float = piping.SAND_WEIGHT
    as_published: bool = False


@dataclass(frozen=True)
class CrossSection:
    variables: Mapping[str, Variable]
    rules: Rules = Rules()
    fragility: Fragility | None = None

    def mean(self, name: str) -> float:
        return self.variables[name].mean if name in self.variables else QUANTITIES[name].default or 0.0

    @property
    def has_blanket(self) -> bool:
        return "blanket" not in self.variables or self.mean("blanket") > 0 or self.variables["blanket"].is_random

    def inputs(self, mode: str) -> Sequence[str]:
        if mode == "piping":
            return (*_EROSION, "m_head", "m_piping", *((*_BLANKET, "m_uplift") if self.has_blanket else ()))
        return SLIP_INPUTS[self.rules.slip] if mode == "slip" else ("crest",)

    def lacking(self, mode: str) -> list[str]:
        """Return what must still be given before a mode can be assessed."""
        names = [name for name in self.inputs(mode) if name not in self.variables and QUANTITIES[name].default is None]
        if mode == "slip" and self.rules.slip == "fragility" and not self.fragility:
            return ["a fragility curve"]
        if (
            mode == "slip"
            and self.rules.slip == "bishop"
            and not names
            and self.mean("crest") <= self.mean("land_level")
        ):
            return ["a crest above the land"]
        return names

    def random_inputs(self, mode: str) -> list[str]:
        names = [name for name in self.inputs(mode) if name in self.variables and self.variables[name].is_random]
        if mode == "slip" and self.rules.slip == "fragility":
            return [*names, _FRAGILITY_SCORE]
        return [name for name in names if mode != "slip" or name != "crest"]

    @cached_property
    def embankment(self) -> Embankment:
        return Embankment(self.mean("crest") - self.mean("land_level"), *map(self.mean, SHAPE))

    @property
    def surface(self) -> BishopSurface:
        """It is looked up and not kept here, or a large study would hold one for every section."""
        angle, weight, cohesion = (self.variables[name] for name in ("friction_angle", "unit_weight", "cohesion"))
        return _surface(self.embankment, angle, weight, None if cohesion.is_random else cohesion.mean)

    def safety_factors(self, level: float, modes: Sequence[str]) -> dict[str, float]:
        """Return those of uplift, heave and slip at mean values, as far as they can be had."""
        means, found = Sample(self, {}, 1), {}
        head = max(level - self.mean("land_level"), 0.0)
        if "piping" in modes:
            for name, critical in (("uplift", means.uplift_head), ("heave", means.gradient_head("heave_gradient"))):
                found[name] = float(critical[0]) / head if head else np.inf
        if "slip" in modes and self.rules.slip == "response_surface":
            found["slip"] = float(published_safety_factor(means.__getitem__, head, self.rules.standards)[0])
        elif "slip" in modes and self.rules.slip == "bishop":
            soil = map(self.mean, ("cohesion", "friction_angle", "unit_weight"))
            found["slip"] = float(self.embankment.safety_factor(*soil, head=head))  # type: ignore[misc]
        return found


@lru_cache(1024)
def _surface(levee: Embankment, angle: Variable, weight: Variable, cohesion: float | None) -> BishopSurface:
    """Soils, measures and scenarios often leave the slope as it is."""
    soil = CrossSection({"friction_angle": angle, "unit_weight": weight})
    angles, weights = (
        np.unique(Sample(soil, {name: scores}, len(scores))[name])
        for name, scores in (("friction_angle", _ANGLE_SCORES), ("unit_weight", _WEIGHT_SCORES))
    )
    return BishopSurface(levee, angles, weights, cohesion)


class Sample:
    """A cross-section's variables at standard normal `scores`, and its critical levels. The rest are at their means."""

    def __init__(self, section: CrossSection, scores: Mapping[str, Floats], size: int) -> None:
        self._section, self._scores, self._size = section, scores, size
        self._values: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._values:
            variable = self._section.variables.get(name)
            if variable and variable.is_random and name in self._scores:
                low, high = QUANTITIES[name].possible
                self._values[name] = np.minimum(np.maximum(variable.at(self._scores[name]), low), high)
            else:
                self._values[name] = np.full(self._size, self._section.mean(name))
        return self._values[name]

    def critical_level(self, mode: str) -> Floats:
        return self["crest"] if mode == "overflow" else self._piping_level if mode == "piping" else self._slip_level

    def contradiction(self, level: float, observed: str, modes: Sequence[str]) -> Floats:
        """Return by how many metres each sample misses an observation: 0 or less if it agrees (eqs. 13 to 15)."""
        if observed == "survived":
            return level - np.minimum.reduce([self.critical_level(mode) for mode in modes])
        head = level - self["land_level"]
        if observed == "none":
            return head - self.uplift_head
        # These need the head to pass the critical one, and not just to reach it.
        return (self.uplift_head if observed == "seepage" else self._boil_head) - head + 1e-9

    def gradient_head(self, name: str) -> Floats:
        """Return the head at which the gradient through the blanket reaches a variable."""
        return self[name] * self._head_per_gradient

    @cached_property
    def _head_per_gradient(self) -> Floats:
        return self["blanket"] / self["damping"] if self._section.has_blanket else np.zeros(self._size)

    @cached_property
    def _uplift_gradient(self) -> Floats:
        return piping.uplift_gradient(self["blanket_weight"])

    @cached_property
    def uplift_head(self) -> Floats:
        return self["m_uplift"] * self._uplift_gradient / self["m_head"] * self._head_per_gradient

    @cached_property
    def _boil_head(self) -> Floats:
        heave = self.gradient_head("heave_gradient")
        if self._section.rules.as_published:
            # Eq. 2 caps the gradient at the one that lifts the blanket.
            short = self["heave_gradient"] - self._uplift_gradient
            heave = np.where((short >= 0) & (self["blanket"] > 0), NEVER * (1 + short), heave)
        return np.maximum(self.uplift_head, heave)

    @cached_property
    def _piping_level(self) -> Floats:
        rules = self._section.rules
        resisted = self["m_piping"] * piping.sellmeijer_head(
            self["seepage_length"], self["aquifer"], self["d70"], self["permeability"], rules.sand_weight
        )
        erosion = (resisted if rules.as_published else resisted + 0.3 * self["blanket"]) / self["m_head"]
        return self["land_level"] + np.maximum(self._boil_head, erosion)

    @cached_property
    def _slip_level(self) -> Floats:
        section = self._section
        if section.fragility and section.rules.slip == "fragility":
            return section.fragility.critical_level(self._scores[_FRAGILITY_SCORE]) + self["fragility_shift"]
        if section.rules.slip == "response_surface":
            return self["land_level"] + published_critical_head(self.__getitem__, section.rules.standards)
        return self["land_level"] + section.surface.critical_head(
            self["cohesion"], self["friction_angle"], self["unit_weight"]
        )

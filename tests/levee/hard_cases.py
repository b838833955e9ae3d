"""Sections whose failure probability has a closed form, or a double integral, at any size."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from geo_risk.levee import TableLevels, Variable, sellmeijer_head

# The water's rise for each factor of e in return period, and a factor on every soil spread.
REGIMES = {"water": (0.6, 0.3), "both": (0.15, 1.0), "soil": (0.002, 1.5)}
SCORES = np.linspace(-9, 9, 36_001)


def lognormal(mean, cov):
    return Variable(mean, mean * cov, "lognormal")


def log_moments(terms):
    """Return the mean and sd of the logarithm of a product of powers of lognormals, at unit means."""
    variances = [(power, math.log1p(cov**2)) for power, cov in terms]
    return sum(-power * v / 2 for power, v in variances), math.sqrt(sum(power**2 * v for power, v in variances))


class ClosedForm:
    """Piping as published, where uplift and erosion have lognormal critical heads that share no variable.

    So P(piping at a head) is the product of two normal distribution functions, and "none" or "seepage" at a
    past head truncates the first. Only the integral over the water is numerical.
    """

    def __init__(self, regime, size, observed=None):
        self.rise, spread = REGIMES[regime]
        self.covs = {
            name: cov * spread
            for name, cov in (
                ("blanket", 0.15),
                ("damping", 0.1),
                ("m_uplift", 0.1),
                ("m_piping", 0.12),
                ("permeability", 0.5),
                ("d70", 0.12),
            )
        }
        self.observed = observed
        self.scale = brentq(lambda scale: math.log(max(self.probability(scale), 1e-300) / size), 0.5, 200)

    def heads(self, scale):
        """Return the log-mean and log-sd of the critical heads of uplift and of erosion."""
        c = self.covs
        uplift = log_moments([(1, c["blanket"]), (-1, c["damping"]), (1, c["m_uplift"])])
        erosion = log_moments([(1, c["m_piping"]), (-1 / 3, c["permeability"]), (0.4, c["d70"])])
        return (math.log(0.9 * scale) + uplift[0], uplift[1]), (math.log(scale) + erosion[0], erosion[1])

    def past_head(self, scale):
        """A flood that 2% of the soils, or 16%, would have lifted."""
        (mean, sd), _ = self.heads(scale)
        return math.exp(mean + sd * (-2 if self.observed == "seepage" else -1))

    def probability(self, scale):
        rarity = np.linspace(0, 60, 60_001)
        head = np.log(2 + self.rise * rarity)
        (mean, sd), (erosion_mean, erosion_sd) = self.heads(scale)
        lifts, lifted = ndtr((head - mean) / sd), ndtr((math.log(self.past_head(scale)) - mean) / sd)
        if self.observed == "seepage":
            lifts = np.minimum(lifts / lifted, 1)
        elif self.observed == "none":
            lifts = np.maximum(lifts - lifted, 0) / (1 - lifted)
        return np.trapezoid(lifts * ndtr((head - erosion_mean) / erosion_sd) * np.exp(-rarity), rarity)

    @property
    def arguments(self):
        means = {"blanket": 0.9 * self.scale * 0.8, "damping": 0.8, "m_uplift": 1, "m_piping": 1, "d70": 2.5e-4}
        means["permeability"] = 1e-4 * (float(sellmeijer_head(60, 20, 2.5e-4, 1e-4)) / self.scale) ** 3
        variables = {name: lognormal(mean, self.covs[name]) for name, mean in means.items()}
        fixed = {
            "land_level": 0,
            "blanket_weight": 2 * 9.81,
            "heave_gradient": 0.01,
            "aquifer": 20,
            "seepage_length": 60,
        }
        history = [(self.past_head(self.scale), self.observed)] if self.observed else []
        return variables | fixed, TableLevels([1, math.e], [2, 2 + self.rise]), history

"""The levee model written out as it is stated, slowly, with the water sampled like everything else."""

import math

import numpy as np

STANDARDS = {
    "friction_angle": (32, 2),
    "permeability_ratio": (1, 1),
    "toe_slope": (0.4, 0.1),
    "hydraulic_gradient": (0.1, 0.04),
    "wall_height": (0.5, 0.5),
    "toe_width": (8, 3),
    "head": (2, 0.8),
}


def draw(variable, random, count):
    if variable.distribution == "normal":
        return random.normal(variable.mean, variable.sd, count)
    variance = math.log(1 + (variable.sd / variable.mean) ** 2)
    return random.lognormal(math.log(variable.mean) - variance / 2, math.sqrt(variance), count)


def events(x, level, as_published=False):
    """Return which samples `x` fail in each way at a level."""
    head = np.maximum(level - x["land_level"], 0)
    gradient, lifting = x["damping"] * head / x["blanket"], (x["blanket_weight"] - 9.81) / 9.81
    length, ratio = x["seepage_length"], x["aquifer"] / x["seepage_length"]
    critical = length * 0.25 * 16.19 / 9.81 * math.tan(math.radians(37))
    critical = (
        critical * 2.08e-4 / (1.33e-6 * x["permeability"] * length / 9.81) ** (1 / 3) * (x["d70"] / 2.08e-4) ** 0.4
    )
    critical = critical * 0.91 * ratio ** (0.28 / (ratio**2.8 - 1) + 0.04)
    uplift = x["m_uplift"] * lifting < x["m_head"] * gradient
    heave = x["heave_gradient"] < (np.minimum(gradient, lifting) if as_published else gradient)
    erosion = x["m_piping"] * critical < x["m_head"] * head - (0 if as_published else 0.3 * x["blanket"])
    raw = x | {"head": head, "hydraulic_gradient": head / x["base_width"]}
    phi, k, toe, hyd, wall, width, rise = ((raw[name] - mean) / sd for name, (mean, sd) in STANDARDS.items())
    factor = 1.382 + 0.066 * phi - 0.030 * k - 0.161 * toe - 0.081 * hyd + 0.027 * toe * hyd
    factor += -0.049 * wall + 0.044 * toe * wall + 0.125 * wall * width - 0.085 * rise
    found = {"overflow": level > x["crest"], "slip": factor < 1, "piping": uplift & heave & erosion}
    found["failure"] = found["overflow"] | found["slip"] | found["piping"]
    return found | {"none": ~uplift, "seepage": uplift, "boil": uplift & heave, "survived": ~found["failure"]}


def bishop(height, crest_width, slope, head, cohesion, friction_angle, weight, slices=80):
    """Return the least safety factor over a grid of centres and radii, with slices of equal width.

    The toe is at the origin. No circle reaches the river's slope, so the crest must be wide.
    """
    friction, meets = math.tan(math.radians(friction_angle)), 2 * height * slope + crest_width - head * slope
    fine = np.linspace(-3 * height, height * slope + crest_width, 4001)

    def ground(x):
        return np.clip(x / slope, 0, height)

    def factor(across, up, bottom):
        radius = up - bottom
        inside = fine[(fine - across) ** 2 + (ground(fine) - up) ** 2 < radius**2]
        if len(inside) < 200 or np.diff(inside).max() > 0.1 or inside[-1] == fine[-1] or up < ground(inside[-1]):
            return math.inf
        edges = np.linspace(inside[0], inside[-1], slices + 1)
        x, width = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
        angle = np.arcsin((x - across) / radius)
        base = up - radius * np.cos(angle)
        load = weight * width * (ground(x) - base)
        pressure = 9.81 * np.maximum(np.minimum(np.clip(x, 0, None) * head / meets, ground(x)) - base, 0)
        driving, found = (load * np.sin(angle)).sum(), 1.5
        for _ in range(25 if driving > 0 else 0):
            m = np.cos(angle) + np.sin(angle) * friction / found
            found = ((cohesion * width + (load - pressure * width) * friction) / m).sum() / driving
        return found if driving > 0 and m.min() > 0.2 else math.inf

    best, step = np.array([height * slope / 3, 1.8 * height, -0.2 * height]), np.array([0.3, 0.3, 0.15]) * height
    for _ in range(6):
        tried = [best + step * (np.array(each) - 2) for each in np.ndindex(5, 5, 5)]
        best, step = min(tried, key=lambda each: factor(*each)), step * 0.55
    return factor(*best)

"""Runs the model on a study's inputs, and gathers the numbers into the analysis's tables."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats, Indices
from geo_risk.canal import planning
from geo_risk.canal.consequences import outcome_chances
from geo_risk.canal.doubts import doubt_counts
from geo_risk.canal.entries import clearances
from geo_risk.canal.grounding import Canal
from geo_risk.canal.inputs import Inputs
from geo_risk.canal.model import PAPERS_TRACKS, Interval, by_section, canal_of
from geo_risk.canal.traffic import Traffic
from geo_risk.canal.works import MEASURES, Works
from geo_risk.job import Job

LEAST = {"widen": "widen_m", "deepen": "deepen_m", "ease": "ease_to_m"}


@dataclass(frozen=True)
class Outcome:
    """The model holds only the segments that are assessed, whose positions are `numbers`."""

    inputs: Inputs
    works: Works
    numbers: Indices
    frames: dict[str, pd.DataFrame]
    frontier: Floats | None


def compute(inputs: Inputs, job: Job) -> Outcome:
    settings, numbers = inputs.settings, np.flatnonzero(inputs.assessed)
    job.progress("Following the ships along the canal")
    canal, interval = canal_of(inputs)
    works = Works(canal, settings.max_widening, settings.max_deepening, settings.straight_radius)
    least = _least(works, settings.allowable, job) if settings.allowable else {}
    segments = _segments(inputs, works, interval).assign(**{LEAST[each]: sizes for each, sizes in least.items()})
    if least:
        segments["works_note"] = planning.reasons(works, least)
    segments = _places(inputs).join(segments.set_axis(numbers))
    frames = {
        "segments": segments,
        "classes": _classes(inputs, canal),
        "sections": _sections(inputs, canal, job),
        "summary": _summary(inputs, canal, interval),
    }
    frames |= {"outcomes": _outcomes(inputs, canal)} if settings.outcomes else {}
    frames |= {"traffic": inputs.traffic.classes, "reports": _reports(inputs.traffic)} if inputs.traffic else {}
    frontier = None
    if settings.costs and canal.blocked[canal.transits > 0].any():
        job.warn(
            "No plans were drawn up, since a class cannot pass and no one segment's works would let it. "
            "Correct its draught or the depth, or set its `transits` to 0."
        )
    elif settings.costs:
        planned, frontier = planning.tables(inputs, works, least, segments.loc[numbers], job)
        frames |= planned | {"segments": segments.join(planning.by_segment(planned), on="segment")}
    return Outcome(inputs, works, numbers, frames, frontier)


def _least(works: Works, allowable: float, job: Job) -> dict[str, Floats]:
    sizes = job.map("Sizing the works", lambda each: works.least(each, allowable), MEASURES, batch=1, heavy=False)
    return dict(zip(MEASURES, sizes, strict=True))


def _places(inputs: Inputs) -> pd.DataFrame:
    line, sections = inputs.line, inputs.sections
    titles = np.append(sections.values["name"].astype("str").fillna("").to_numpy(dtype=object), "")[
        sections.holding(line.middles)
    ]
    names = [f"{title}, " * bool(title) + line.stretch(each, each) for each, title in enumerate(titles)]
    return pd.DataFrame(
        {
            "segment": np.arange(len(line)) + 1,
            "name": names,
            "from_km": line.cuts[:-1] / 1000,
            "to_km": line.cuts[1:] / 1000,
        }
    )


def _chances(inputs: Inputs, canal: Canal, interval: Interval) -> dict[str, Floats]:
    found = {"entries": canal.averaged(canal.entries)}
    bounds = zip(("_low", "_high"), (replace(canal, avoidance_failure=each) for each in interval or ()), strict=False)
    for ending, own in (("", canal), *bounds):
        found[f"p_per_km{ending}"] = own.chance_per_km
        found[f"p_grounding{ending}"] = own.averaged(own.chances)
        found[f"groundings_per_year{ending}"] = own.groundings
    return found | {"risk": canal.risks * (1 if inputs.settings.outcomes else np.nan)}


def _least_clearances(canal: Canal) -> Floats:
    least = np.min([each for _, each in clearances(canal.ships, canal.channel, canal.steering)], axis=0)
    return np.minimum.reduceat(least, canal.firsts, axis=1)


def _main_causes(canal: Canal) -> pd.Series:
    channel, chance = canal.channel, canal.chance_per_km
    straight, calm = (
        replace(canal, channel=each).chance_per_km
        for each in (
            replace(channel, radius=np.full(len(canal.lengths), np.inf)),
            replace(channel, wind=0 * channel.wind, current=0 * channel.current),
        )
    )
    tests = (
        canal.blocked[canal.transits > 0].any(axis=0),
        np.minimum(straight, calm) > 2 / 3 * chance,
        straight <= calm,
    )
    return pd.Series(np.select(tests, ("depth", "width", "bend"), "drift"), dtype="str").where(chance > 0)


def _segments(inputs: Inputs, works: Works, interval: Interval) -> pd.DataFrame:
    canal, names, sailing = works.canal, np.array(inputs.fleet.names), inputs.fleet.transits > 0
    channel, clearance = canal.channel, _least_clearances(canal)[sailing].min(axis=0)
    blocked = [", ".join(names[each & sailing]) or None for each in canal.blocked.T]
    flags = {
        "cannot pass": pd.notna(blocked),
        "no margin": clearance <= 0,
        "width capped": inputs.capped[inputs.assessed],
    }
    means = {
        "surface_width_m": channel.surface_width,
        "fairway_width_m": channel.fairway_width,
        "depth_m": channel.depth,
        "sigma_m": channel.sigma,
    }
    found = pd.DataFrame(
        _chances(inputs, canal, interval)
        | {name: canal.summed(values * canal.lengths) / (1000 * canal.kilometres) for name, values in means.items()}
        | {
            "radius_m": np.where(np.isfinite(works.tightest), works.tightest, np.nan),
            "clearance_m": np.maximum(clearance, 0),
            "main_cause": _main_causes(canal),
            "main_class": names[(canal.transits[:, None] * canal.chances).argmax(axis=0)],
            "blocked_classes": pd.Series(blocked, dtype="str"),
            "flags": pd.Series(
                ["; ".join(np.array(list(flags))[each]) or None for each in np.transpose(list(flags.values()))],
                dtype="str",
            ),
        }
    )
    allowable = inputs.settings.allowable
    return (
        found.assign(times_allowable=found["p_per_km"] / allowable)
        if allowable
        else found.assign(**dict.fromkeys(LEAST.values(), np.nan))
    )


def _classes(inputs: Inputs, canal: Canal) -> pd.DataFrame:
    whole, fleet = canal.whole(), inputs.fleet
    return pd.DataFrame(
        {
            "class": fleet.names,
            "transits": fleet.transits,
            "lag_s": fleet.ships.lags,
            "entries": whole.entries[:, 0],
            "p_grounding": whole.chances[:, 0],
            "groundings_per_year": fleet.transits * whole.chances[:, 0],
            "risk": whole.losses * whole.exposures[:, 0] * (1 if inputs.settings.outcomes else np.nan),
            "no_margin_km": (_least_clearances(canal) <= 0) @ canal.kilometres,
            "blocked_km": canal.blocked @ canal.kilometres,
        }
    )


def _sections(inputs: Inputs, canal: Canal, job: Job) -> pd.DataFrame:
    sections, years = inputs.sections, inputs.settings.years
    values = sections.values.reset_index(drop=True)
    found = pd.DataFrame(sections.spans / 1000, columns=["from_km", "to_km"]).assign(name=values["name"].astype("str"))
    lengths = by_section(inputs, canal.lengths)
    lengths[lengths == 0] = np.nan
    for name in PAPERS_TRACKS:
        found[f"{name}_m"] = by_section(inputs, getattr(canal.channel, name) * canal.lengths) / lengths
    fitted = inputs.traffic.fits["sigma"].notna() if inputs.traffic else False
    found["sigma_from"] = np.where(values["sigma"].notna(), "given", np.where(fitted, "tracks", "width"))
    if inputs.traffic:
        fits = inputs.traffic.fits
        found = found.assign(passages=fits["passages"], sigma_m_se=fits["sigma_se"].where(values["sigma"].isna()))
    if years and values["groundings"].count():
        entries = np.where(np.isnan(lengths), np.nan, by_section(inputs, canal.transits @ canal.station_entries))
        expected, seen = years * canal.avoidance_failure * entries, values["groundings"].to_numpy(dtype=float)
        found = found.assign(groundings=seen, groundings_expected=expected)
        # The record is of the canal as it is, so a scenario need not explain it.
        for message in () if inputs.fitted_on else doubt_counts(sections, expected):
            job.warn(message)
    return found


def _summary(inputs: Inputs, canal: Canal, interval: Interval) -> pd.DataFrame:
    low, high = interval or (np.nan, np.nan)
    return pd.DataFrame(_chances(inputs, canal.whole(), interval)).assign(
        length_km=canal.kilometres.sum(),
        transits=canal.transits.sum(),
        avoidance_failure=canal.avoidance_failure,
        avoidance_failure_low=low,
        avoidance_failure_high=high,
    )


def _outcomes(inputs: Inputs, canal: Canal) -> pd.DataFrame:
    outcomes, whole = inputs.settings.outcomes, canal.whole()
    chances, costs = outcome_chances(outcomes, inputs.fleet.names), np.array([each.cost for each in outcomes.values()])
    return pd.DataFrame(
        {
            "outcome": [each.label or key for key, each in outcomes.items()],
            "bearer": pd.Series([each.bearer for each in outcomes.values()], dtype="str"),
            "cost": costs,
            "per_year": chances @ (whole.transits * whole.chances[:, 0]),
            "risk": costs * (chances @ whole.exposures[:, 0]),
        }
    )


def _reports(traffic: Traffic) -> pd.DataFrame:
    counts = traffic.fates | {f"blank_{name}": count for name, count in traffic.blanked.items()}
    return pd.DataFrame({"fate": list(counts), "reports": list(counts.values())})

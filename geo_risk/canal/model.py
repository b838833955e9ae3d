"""Builds the model of a study's canal, and fits it to the record of accidents."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats, sums_by
from geo_risk.canal.bends import curvatures, radii_of
from geo_risk.canal.consequences import mean_losses
from geo_risk.canal.entries import CORRELATION_LENGTH, Channel, Steering, entry_rates
from geo_risk.canal.fleet import Fleet
from geo_risk.canal.grounding import Canal, calibrated
from geo_risk.canal.inputs import Inputs
from geo_risk.errors import InputError

# The 95% interval of the share of entries that end aground, if that is fitted.
Interval: TypeAlias = tuple[float, float] | None

_AS_GIVEN = ("fairway_width", "bottom_width", "depth", "buoy_depth", "wind", "current")
PAPERS_TRACKS = {
    "sigma": np.nan,
    "correlation_length": CORRELATION_LENGTH,
    "offset_forward": 0.0,
    "offset_backward": 0.0,
}
_NEARLY_ALL = 0.98


def canal_of(inputs: Inputs) -> tuple[Canal, Interval]:
    """Return the segments that are assessed."""
    if inputs.fitted_on:
        base, interval = canal_of(inputs.fitted_on)
        return replace(_uncalibrated(inputs), avoidance_failure=base.avoidance_failure), interval
    return _calibrated(inputs, _uncalibrated(inputs))


def _tracks(inputs: Inputs) -> pd.DataFrame:
    """What the table gives comes before what is fitted, and that before the paper's values."""
    values = inputs.sections.values.reset_index(drop=True)
    given = (
        values[list(PAPERS_TRACKS)]
        .astype(float)
        .fillna({"offset_forward": values["offset"], "offset_backward": values["offset"]})
    )
    if inputs.traffic:
        # Where ships were seen only one way, any others are taken to keep as far to their starboard.
        fits = inputs.traffic.fits
        given = given.fillna(fits).fillna(
            {"offset_forward": fits["offset_backward"], "offset_backward": fits["offset_forward"]}
        )
    return given.fillna(PAPERS_TRACKS)


def _uncalibrated(inputs: Inputs) -> Canal:
    settings, sections, stations, route = inputs.settings, inputs.sections, inputs.stations, inputs.line.route
    kept = inputs.assessed[stations.segment]
    section, tracks = stations.section[kept], _tracks(inputs)
    measured = curvatures(route.chainages, route.turns, stations.middles[kept], settings.bend_length)
    given = sections.column("radius", section)
    channel = Channel(
        inputs.widths[kept],
        **{name: sections.column(name, section) for name in _AS_GIVEN},
        radius=radii_of(np.where(np.isnan(given), measured, 1 / given), settings.straight_radius),
        **{name: tracks[name].to_numpy()[section] for name in tracks},
    )
    shares = (settings.forward_share, inputs.traffic.forward_share if inputs.traffic else None, 0.5)
    steering = Steering(settings.rudder_angle, settings.turn_length, next(each for each in shares if each is not None))
    # A radius that the line does not show could turn either way, and an offset makes one of them worse.
    shown = np.abs(measured) * settings.straight_radius > 1
    sides = np.where(shown, measured, _worse_side(inputs.fleet, channel, steering))
    return Canal(
        replace(channel, radius=np.copysign(channel.radius, sides)),
        stations.lengths[kept],
        np.unique(stations.segment[kept], return_inverse=True)[1],
        np.nan_to_num(sections.column("loss_factor", section), nan=1),
        inputs.fleet.ships,
        inputs.fleet.transits,
        mean_losses(settings.outcomes, inputs.fleet.names),
        steering,
        settings.avoidance_failure or np.nan,
        settings.as_published,
    )


def _worse_side(fleet: Fleet, channel: Channel, steering: Steering) -> Floats:
    """Return a value that is positive where a left turn would bring more entries than a right one."""
    left, right = (
        fleet.transits @ entry_rates(fleet.ships, replace(channel, radius=side * np.abs(channel.radius)), steering)
        for side in (1, -1)
    )
    return left - right


def by_section(inputs: Inputs, values: Floats) -> Floats:
    """Sum values that are by assessed station."""
    stations = inputs.stations
    return sums_by(stations.section[inputs.assessed[stations.segment]], values, len(inputs.sections))


def _calibrated(inputs: Inputs, canal: Canal) -> tuple[Canal, Interval]:
    """A count is set against the entries of just the stretch that it is for."""
    settings, counts = inputs.settings, inputs.sections.values["groundings"].to_numpy(dtype=float)
    if settings.avoidance_failure or not settings.years:
        return canal, None
    counted = ~np.isnan(counts) | (settings.groundings is not None)
    if settings.groundings is None:
        short = (by_section(inputs, canal.lengths) < _NEARLY_ALL * np.ptp(inputs.sections.spans, axis=1))[counted].any()
    else:
        short = canal.lengths.sum() < _NEARLY_ALL * inputs.line.route.length
    if short:
        raise InputError(
            "groundings: some are counted where the canal is not assessed, and would be blamed on the rest. "
            "Give them as a column of `sections`, for just the rows that lie wholly on assessed segments."
        )
    entries = settings.years * by_section(inputs, canal.transits @ canal.station_entries)[counted].sum()
    groundings = np.nansum(counts) + (settings.groundings or 0)
    if entries < groundings:
        raise InputError(
            f"groundings: there are {groundings:g}, but ships would stray near the banks only {entries:.2g} times in "
            f"{settings.years:g} years. Check the widths, `transits` and `years`, or give `avoidance_failure`."
        )
    best, low, high = calibrated(groundings, entries)
    return replace(canal, avoidance_failure=best), (low, min(high, 1.0))

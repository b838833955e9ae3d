"""How often a ship strays into the danger zone beside a bank (eqs. 1 to 14).

Lengths are in m and speeds in m/s. Results have a row for each class of ship and a column for each place.
"""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.errors import InputError

CORRELATION_LENGTH = 1447.0
# Eq. 7 turns negative below 1,360 t, so a ship is taken to run at least this share of its length before it turns.
LEAST_LAG = 0.5
_ABOVE_0 = ("surface_width", "fairway_width", "depth", "sigma", "correlation_length", "turn_length")
_NOT_NEGATIVE = ("bottom_width", "buoy_depth", "wind", "current", "leeway", "lag")


def _as_arrays(record: Any) -> None:
    values = np.broadcast_arrays(
        *(np.atleast_1d(np.asarray(getattr(record, each.name), float)) for each in fields(record))
    )
    for each, value in zip(fields(record), values, strict=True):
        object.__setattr__(record, each.name, value)


@dataclass(frozen=True)
class Ships:
    """A value for each class. `leeway` is the drift for each m/s of wind. A `lag` of NaN comes from eq. 7, in s."""

    tonnage: Any
    length: Any
    beam: Any
    draught: Any
    speed: Any
    turning_index: Any
    leeway: Any = 0.02
    lag: Any = math.nan

    def __post_init__(self) -> None:
        _as_arrays(self)
        if not (
            np.array([self.tonnage, self.length, self.beam, self.draught, self.speed, self.turning_index]) > 0
        ).all():
            raise InputError("A ship's tonnage, size, speed and turning index must be above 0.")

    @property
    def formula_lag(self) -> Floats:
        return (15 * np.log10(self.tonnage) - 47) * np.cbrt(self.tonnage) / self.speed

    @property
    def lags(self) -> Floats:
        return np.where(
            np.isnan(self.lag), np.maximum(self.formula_lag, LEAST_LAG * self.length / self.speed), self.lag
        )


def usual_sigma(surface_width: Any) -> Any:
    """Eq. 2."""
    return 6.58 + 0.092 * surface_width


@dataclass(frozen=True)
class Channel:
    """A value for each place.

    A `radius` is infinite on a straight, and negative where a ship going forward turns right.

    A `sigma` of NaN comes from eq. 2. An offset is to the starboard of the ships that go that way.
    """

    surface_width: Any
    fairway_width: Any
    bottom_width: Any
    depth: Any
    buoy_depth: Any
    wind: Any = 0.0
    current: Any = 0.0
    radius: Any = math.inf
    sigma: Any = math.nan
    correlation_length: Any = CORRELATION_LENGTH
    offset_forward: Any = 0.0
    offset_backward: Any = 0.0

    def __post_init__(self) -> None:
        _as_arrays(self)
        object.__setattr__(self, "sigma", np.where(np.isnan(self.sigma), usual_sigma(self.surface_width), self.sigma))

    def at(self, places: np.ndarray) -> "Channel":
        return Channel(*(getattr(self, each.name)[places] for each in fields(self)))

    def widened(self, metres: Any) -> "Channel":
        """Ships spread out in a wider canal. A measured spread grows in the same ratio as that of eq. 2."""
        return replace(
            self,
            surface_width=self.surface_width + metres,
            fairway_width=self.fairway_width + metres,
            bottom_width=self.bottom_width + metres,
            sigma=self.sigma * usual_sigma(self.surface_width + metres) / usual_sigma(self.surface_width),
        )

    def deepened(self, metres: Any) -> "Channel":
        return replace(self, depth=self.depth + metres)

    def eased(self, radius: Any, straight_radius: float) -> "Channel":
        eased = np.maximum(np.abs(self.radius), radius)
        return replace(self, radius=np.copysign(np.where(eased >= straight_radius, np.inf, eased), self.radius))


@dataclass(frozen=True)
class Steering:
    """`rudder_angle` is in degrees. `forward_share` of the ships go the way that the chainage rises."""

    rudder_angle: float
    turn_length: float
    forward_share: float


def danger_zones(ships: Ships, channel: Channel, steering: Steering) -> tuple[Floats, Floats]:
    """Return the zone's width at any bank (eq. 8), and what a bend adds at its outer bank (eq. 10)."""
    sideways = ships.leeway[:, None] * channel.wind + channel.current
    rise = channel.depth - channel.buoy_depth
    slope = np.maximum(channel.fairway_width - channel.bottom_width, 0) / (2 * np.where(rise > 0, rise, np.inf))
    bank = np.maximum(ships.draught[:, None] - channel.buoy_depth, 0) * slope
    # tan(x / 2) sin x = 1 − cos x, which would fall again past a half turn.
    angle = np.minimum(
        np.arctan(sideways / ships.speed[:, None]) + steering.turn_length / np.abs(channel.radius), np.pi
    )
    turning_radius = ships.length / (ships.turning_index * math.radians(steering.rudder_angle))
    turn = turning_radius[:, None] * (1 - np.cos(angle)) * np.isfinite(channel.radius)
    return ships.lags[:, None] * sideways + 0.9 * ships.beam[:, None] + bank, turn


def clearances(ships: Ships, channel: Channel, steering: Steering) -> list[tuple[float, Floats]]:
    """Return for each bank in each direction its share of the ships, and the room from mean track to zone."""
    zone, turn = danger_zones(ships, channel, steering)
    room = channel.fairway_width / 2 - zone
    right, left = room - turn * (channel.radius > 0), room - turn * (channel.radius < 0)
    directions = (
        (steering.forward_share, right, left, channel.offset_forward),
        (1 - steering.forward_share, left, right, channel.offset_backward),
    )
    return [
        (share, clearance)
        for share, starboard, port, offset in directions
        if share
        for clearance in (starboard - offset, port + offset)
    ]


def entry_rates(ships: Ships, channel: Channel, steering: Steering) -> Floats:
    """Return the entries for each metre sailed, by Rice's formula (eq. 13)."""
    exposure: Any = sum(
        share * np.exp(-0.5 * (np.maximum(clearance, 0) / channel.sigma) ** 2)
        for share, clearance in clearances(ships, channel, steering)
    )
    return exposure / (math.sqrt(2) * math.pi * channel.correlation_length)


def entries_per_km(
    ships: Ships,
    channel: Channel,
    *,
    rudder_angle: float = 20.0,
    turn_length: float = 1000.0,
    forward_share: float = 0.5,
) -> Floats:
    """Return how often each class enters the danger zone in a km of each place.

    Whether a ship floats there at all is for the caller to check.

    >>> entries_per_km(Ships(9000, 140, 21, 8.5, 4, 1.8), Channel(283, 193, 133, 19.5, 11, wind=2)).round(4)
    array([[0.0221]])
    """
    steering = Steering(rudder_angle, turn_length, forward_share)
    _refuse_impossible(ships, channel, steering)
    return 1000 * entry_rates(ships, channel, steering)


def _refuse_impossible(ships: Ships, channel: Channel, steering: Steering) -> None:
    """Most of these would narrow the danger zone, and so look safe. A study's tables are checked as they are read."""
    values = vars(ships) | vars(channel) | vars(steering)
    faults = {
        **{f"`{name}` must be above 0.": values[name] <= 0 for name in _ABOVE_0},
        **{f"`{name}` must not be below 0. Give its magnitude.": values[name] < 0 for name in _NOT_NEGATIVE},
        "`radius` must not be 0. Give inf for a straight.": channel.radius == 0,
        "`fairway_width` must not be more than `surface_width`.": channel.fairway_width > channel.surface_width,
        "`buoy_depth` must not be more than `depth`.": channel.buoy_depth > channel.depth,
        "`rudder_angle` must be from 1 to 90. Give it in degrees.": not 1 <= steering.rudder_angle <= 90,
        "`forward_share` must be from 0 to 1.": not 0 <= steering.forward_share <= 1,
    }
    if found := [message for message, bad in faults.items() if np.any(bad)]:
        raise InputError(*found)

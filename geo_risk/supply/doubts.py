"""Inputs that can be computed with, but would give a plausible wrong number."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.errors import counted, listing
from geo_risk.supply.river import Place, Reach, River, points
from geo_risk.supply.series import Steps
from geo_risk.supply.year import DAY, Record

_YEAR = 365.25 * DAY
# Few reservoirs hold more years of their river's flow, and no catchment sheds more metres a year, or less.
_MOST_YEARS_HELD, _RUNOFF = 50, (1e-4, 12.0)


def doubts(
    river: River, record: Record, gauges: Sequence[str], natural: Floats, name_of: Callable[[Place], str]
) -> Iterator[str]:
    seconds, year = record.year.seconds, record.year
    one_step = Steps(record.flows[:, None, :1], record.months[:1], np.array([seconds]), 1, np.random.default_rng(0))
    judged = {point.place for point in points(river, one_step)} if river.has_standards else set()
    yield from _returns(river, name_of)
    yield from _sizes(river, natural, name_of)
    if record.is_lopsided:
        yield (
            "The record's gaps fall mostly in some months. The chain weighs all months alike, but a replay does not, "
            "and its reservoirs stand still through each gap. Fill the gaps before you rely on the replay."
        )
    if unknown := [name_of(place) for place in river.standards if place not in judged]:
        yield (
            f"Quality is not assessed at {counted(len(unknown), 'place')} ({listing(unknown, 4)}): an inflow, "
            "runoff or "
            "reservoir above has no `concentration`."
        )
    dry = [
        name_of(("flow", each.number))
        for each in _dry(river)
        if each.intakes or (each.required_flow is not None and each.required_flow.any())
    ]
    if dry:
        yield (
            f"No water reaches {counted(len(dry), 'reach', 'reaches')} where some is required "
            f"({listing(dry, 4)}). Check the links, `inflows` and any `split`."
        )
    for reach in river.reaches:
        for number in reach.reservoirs:
            reservoir, name = river.reservoirs[number], name_of(("release", number))
            if reservoir.capacity < reservoir.target.max() * record.seconds.max():
                yield (
                    f"{name} holds less than one {year.step}'s release, "
                    "and can release no more than it holds at the start "
                    "of a step. Check that its capacity is in m³, or choose a shorter `step`."
                )
            if reservoir.judged and reservoir.target.mean() > 3 * natural[reach.number] > 0:
                yield f"{name} is to release over three times its mean inflow. Check that both are in m³/s."
    for name, flows in zip(gauges, record.flows, strict=True):
        if flows.max() > 1000 * np.quantile(flows, 0.99) > 0:
            yield (
                f"The gauge {name} reaches {flows.max():g} m³/s, far beyond its other flows. "
                "If that means no data, list it in `missing`."
            )


def _sizes(river: River, natural: Floats, name_of: Callable[[Place], str]) -> Iterator[str]:
    """Amounts out of all proportion to the river are in another unit."""
    demands, required, capacities = [], [], []
    for reach in (each for each in river.reaches if natural[each.number] > 0):
        flow = natural[reach.number]
        for number in reach.intakes:
            if (demand := river.intakes[number].demand) is not None and demand.mean() > 3 * flow:
                demands.append(name_of(("delivery", number)))
        if reach.required_flow is not None and reach.required_flow.mean() > 3 * flow:
            required.append(name_of(("flow", reach.number)))
        capacities += [
            name_of(("release", number))
            for number in reach.reservoirs
            if river.reservoirs[number].capacity > _MOST_YEARS_HELD * _YEAR * flow
        ]
    for names, key in ((demands, "demand"), (required, "required_flow")):
        if names:
            yield (
                f"The `{key}` of {listing(names, 4)} is over three times the river's mean flow there. "
                "Check that it and the flows are in m³/s."
            )
    if capacities:
        yield (
            f"{listing(capacities, 4)} would hold over {_MOST_YEARS_HELD} years of inflow. "
            "Check that `capacity` is in m³, and the flows in m³/s."
        )


def doubt_areas(record: Record, gauges: Sequence[str], areas_km2: Mapping[str, float]) -> Iterator[str]:
    for name, flows in zip(gauges, record.flows, strict=True):
        if name in areas_km2 and not _RUNOFF[0] < (depth := flows.mean() * _YEAR / areas_km2[name] / 1e6) < _RUNOFF[1]:
            yield (
                f"The gauge {name} sheds {1000 * depth:,.2f} mm a year from its `area_km2`, which is hardly possible. "
                "Check the `units` of that area and of its flows."
            )


def _returns(river: River, name_of: Callable[[Place], str]) -> Iterator[str]:
    giving = {
        name_of(("delivery", number)): each for number, each in enumerate(river.intakes) if each.outfall is not None
    }
    clean = [name for name, each in giving.items() if each.effluent is None and not each.changing]
    if clean and river.has_standards:
        yield (
            f"The water from {listing(clean, 4)} comes back as clean as it was taken. If it does not, "
            "give its `effluent`."
        )
    branches = {each.number for each in river.reaches if 0 < each.share < 1}
    if one_sided := [name for name, each in giving.items() if each.outfall in branches]:
        yield (
            f"The water from {listing(one_sided, 4)} all comes back to one branch, where the river divides. "
            "To share it, cut the reach above the fork and name its lower part as the `outfall`."
        )


def _dry(river: River) -> Iterator[Reach]:
    wet_junctions, outfalls = set[int](), {intake.outfall for intake in river.intakes}
    for reach in river.reaches:
        if reach.inflows or reach.number in outfalls or (reach.share and reach.start in wet_junctions):
            wet_junctions.add(reach.end)
        else:
            yield reach

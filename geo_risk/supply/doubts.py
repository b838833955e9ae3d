"""Inputs that can be computed with, but would give a plausible wrong number."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.errors import counted, listing
from geo_risk.supply.river import Place, Reach, River, points
from geo_risk.supply.series import Steps
from geo_risk.supply.year import DAY, Record


def doubts(
    river: River, record: Record, gauges: Sequence[str], natural: Floats, name_of: Callable[[Place], str]
) -> Iterator[str]:
    seconds, year = record.year.seconds, record.year
    one_step = Steps(record.flows[:, None, :1], record.months[:1], np.array([seconds]), 1, np.random.default_rng(0))
    judged = {point.place for point in points(river, one_step)} if river.has_standards else set()
    yield from _returns(river, name_of)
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
            if reservoir.capacity < reservoir.target.max() * DAY * year.days_in(record.steps).max():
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

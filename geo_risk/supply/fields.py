"""Every column that the supply analysis writes."""

from collections.abc import Mapping
from dataclasses import replace

from geo_risk.results import Field
from geo_risk.results.fields import with_errors

_NO_NEED, _NO_STANDARD = "nothing required", "not assessed"
_RELIABLE = (0.5, 0.8, 0.9, 0.95, 0.99, 0.999)
_QUANTITY = (
    Field(
        "reliability",
        "Reliability",
        "The share of the time in which there is enough water. Eq. 34.",
        "share",
        bad="low",
        breaks=_RELIABLE,
        absent=_NO_NEED,
    ),
    Field(
        "resiliency",
        "Resiliency",
        "The chance that a shortage is over by the next step. Eq. 41.",
        "share",
        bad="low",
        absent="never short, or nothing required",
    ),
    Field(
        "vulnerability",
        "Vulnerability",
        "The share of the need that goes unmet, averaged over all the time. "
        "Each shortfall is first raised to the power `exponent` (eqs. 6, 43).",
        "share",
        absent=_NO_NEED,
    ),
)
_QUALITY = tuple(
    replace(each, topic="quality")
    for each in (
        Field(
            "quality_reliability",
            "Reliability of quality",
            "The share of the time in which the water is clean enough. Eq. 35.",
            "share",
            bad="low",
            breaks=_RELIABLE,
            absent=_NO_STANDARD,
        ),
        Field(
            "quality_resiliency",
            "Resiliency of quality",
            "The chance that water over the standard is within it by the next step. Eq. 42.",
            "share",
            bad="low",
            absent="never over, or not assessed",
        ),
        Field(
            "quality_vulnerability",
            "Vulnerability of quality",
            "How far the standard is exceeded, as a share of it, averaged over all the time. "
            "Each excess is first raised to the power `exponent` (eqs. 6, 44).",
            "share",
            absent=_NO_STANDARD,
        ),
    )
)
_SPELL = Field(
    "failure_days", "A shortage lasts", "On average: one step over `resiliency`.", unit="days", absent="no shortage"
)
_FLOW = Field("mean_flow", "Mean flow", "What is left after its intakes.", unit="m³/s", is_judged=False)
_CAUSE = Field(
    "main_cause",
    "Main cause of shortage",
    "From the replay. `drought` if, in at least half of its shortages, the natural river would have had too little "
    "as well. Otherwise `use`.",
    "category",
    names={"drought": "Low natural flow", "use": "Water taken or held back"},
    absent="no shortage in the record",
    is_cause=True,
)
_STORAGE = Field("mean_storage", "Mean storage", "At the start of a step.", unit="m³")
_NAME = Field("name", "Name", "As given.", "text")
_REACH = Field("reach", "Reach", "The `id` of the reach that it is on.", "text")
_DELIVERY = replace(_FLOW, label="Mean delivery", description="What it takes from the river.")


def _checks(*fields: Field) -> tuple[Field, ...]:
    """The same by the other method, against which the chosen one is checked."""
    others = (
        ("replay", "in the record", "when the record is replayed. Unless `method` is `replay`"),
        ("chain", "by the chain", "by the chain. If `method` is `replay`"),
    )
    found = (
        replace(
            each,
            name=f"{each.name}_{name}",
            label=f"{each.label} {label}",
            description=f"`{each.name}` {meaning}.",
            minor=each.topic != "",
        )
        for each in fields
        for name, label, meaning in others
    )
    return tuple(with_errors(*found))


_CHECKS = _checks(_QUANTITY[0], _QUALITY[0])
TABLES: Mapping[str, tuple[str, tuple[Field, ...]]] = {
    "supply_reaches": (
        "Reaches",
        (
            Field("id", "Reach", "Its `id`, as text.", "text"),
            _NAME,
            *with_errors(*_QUANTITY, _FLOW),
            _SPELL,
            _CAUSE,
            Field("mean_required", "Required flow", "Its mean over the months.", unit="m³/s", absent="none"),
            Field(
                "natural_flow",
                "Natural flow",
                "The record's mean with no reservoir or intake.",
                unit="m³/s",
                minor=True,
            ),
            *with_errors(*_QUALITY),
            *_CHECKS,
        ),
    ),
    "supply_intakes": (
        "Intakes",
        (
            _NAME,
            _REACH,
            *with_errors(*_QUANTITY, _DELIVERY),
            _SPELL,
            _CAUSE,
            Field("mean_demand", "Demand", "Its mean over the months, after any reuse.", unit="m³/s"),
            *with_errors(*_QUALITY),
            *_CHECKS,
        ),
    ),
    "supply_reservoirs": (
        "Reservoirs",
        (
            _NAME,
            _REACH,
            Field("capacity_m3", "Capacity", "As given.", unit="m³"),
            *with_errors(
                _STORAGE,
                replace(
                    _QUANTITY[0],
                    description="The share of the time in which it releases its whole target, spill apart.",
                ),
                *_QUANTITY[1:],
            ),
            _SPELL,
            *_checks(_QUANTITY[0]),
        ),
    ),
    "supply_intake_sites": ("Intakes", (_NAME,)),
    "supply_timeline": (
        "Step by step from the initial storage",
        (
            Field("kind", "Kind", "`reach`, `intake` or `reservoir`.", "text"),
            Field("id", "Id", "A reach's `id`, or else the name.", "text"),
            _NAME,
            Field("step", "Step", "From 1.", "count"),
            Field("day", "Day", "When the step starts, from 0.", unit="days"),
            Field("month", "Month", "1 is January.", "count"),
            *with_errors(
                *_QUANTITY, *_QUALITY, replace(_FLOW, description="Of a reach, or what an intake takes."), _STORAGE
            ),
        ),
    ),
    "supply_plans": (
        "Plans, the cheapest first",
        (
            Field("options", "Options", "Their keys, joined by commas.", "text"),
            Field("label", "Plan", "Their labels.", "text"),
            Field("cost", "Cost", "Their sum, in `currency`."),
            Field("meets", "Meets the goal", "`yes` or `no`.", "text"),
            Field("meets_replay", "Meets it on the record", "The same, when the record is replayed.", "text"),
            *(
                replace(
                    each,
                    name=f"{each.name}_replay",
                    label=f"Worst {each.label.lower()} on the record",
                    description="When the record is replayed.",
                )
                for each in (_QUANTITY[0], _QUALITY[0])
            ),
            *with_errors(
                *(
                    replace(each, label=f"Worst {each.label.lower()}", description="At the worst of the plan's places.")
                    for each in (*_QUANTITY, *_QUALITY)
                )
            ),
        ),
    ),
    "supply_summary": (
        "How it was solved",
        (
            Field("method", "Method", "The one that was used.", "text"),
            Field("fit", "Fit", "`count` or `lognormal`.", "text"),
            Field("step", "Step", "As given, or else the record's own.", "text"),
            Field("record_years", "Years of record", "Without its gaps."),
            Field("leading_gauge", "Leading gauge", "As given, or else that with the largest mean flow.", "text"),
            Field("states", "States", "Of the largest chain that a place needs."),
            Field("largest_gap", "Largest gap", "In any reliability, between the chain and the replay."),
            Field("gap_at", "Where", "The place with that gap.", "text"),
            *with_errors(
                Field(
                    "level_error",
                    "Error from the levels",
                    "The largest in any reliability, against a simulation with unrounded storage.",
                )
            ),
            *with_errors(
                Field(
                    "resiliency_level_error",
                    "Error in resiliency from the levels",
                    "The same for resiliency, among places that fail at least 1% of the time.",
                )
            ),
        ),
    ),
}


def field_of(table: str, name: str) -> Field:
    return next(field for field in TABLES[f"supply_{table}"][1] if field.name == name)

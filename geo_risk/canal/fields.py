"""Every column that the canal analysis writes."""

from collections.abc import Mapping
from dataclasses import replace

from geo_risk.results import Field
from geo_risk.results.fields import MONEY, MONEY_A_YEAR, with_errors

MEASURE_NAMES = {"widen": "Widen", "deepen": "Deepen", "ease": "Ease the bend"}
PLAN_NAMES = {
    "limit": "Cheapest that meets the limit",
    "budget": "Best for the budget",
    "least_total": "Least risk plus cost",
}
_FATES = {
    "uneven": "Dropped: a row of the wrong length",
    "bad_position": "Dropped: bad position",
    "bad_time": "Dropped: bad time",
    "no_ship": "Dropped: no ship",
    "elsewhere": "Not on the canal",
    "repeated": "Dropped: repeated",
    "jump": "Dropped: a jump",
    "moored": "Moored or drifting",
    "no_passage": "Crossing, or on too short a run",
    "used": "Used",
} | {f"blank_{name}": f"Kept, with no {name}" for name in ("speed", "course", "heading", "length", "beam", "draught")}


def _metres(name: str, label: str, description: str, minor: bool = False) -> Field:
    return Field(name, label, description, unit="m", minor=minor)


def _with_interval(field: Field) -> tuple[Field, ...]:
    ends = (
        replace(
            field,
            name=f"{field.name}_{end}",
            label=f"{field.label}: {end}",
            description=f"The {end} end of its 95% interval, from the count of groundings alone.",
            minor=True,
        )
        for end in ("low", "high")
    )
    return field, *ends


_SPAN = (
    Field("from_km", "From", "Chainage of its start.", unit="km", minor=True),
    Field("to_km", "To", "Chainage of its end.", unit="km", minor=True),
)
_PLACE = (
    Field("segment", "Number", "From 1, in rising chainage.", "count", minor=True),
    Field("name", "Segment", "Its section's name, and the chainages.", "text"),
    *_SPAN,
)
_ENTRIES = Field("entries", "Entries into the danger zone", "For one transit.", minor=True)
_CHANCE = Field(
    "p_grounding",
    "Chance for one transit",
    "Of grounding in it. For the fleet, the mean by transits.",
    "odds",
    minor=True,
)
_PER_KM = Field("p_per_km", "Chance of grounding per km", "For one transit by an average ship.", "odds")
_GROUNDINGS = Field("groundings_per_year", "Groundings a year", "The expected number, for all ships.")
_RISK = Field("risk", "Risk", "The expected loss from groundings. NULL without `outcomes`.", unit=MONEY_A_YEAR)
_TRANSITS = Field("transits", "Transits a year", "Both ways together.")
_SIGMA = _metres("sigma_m", "Spread of tracks", "The standard deviation of a ship's offset from the mean track.")
_COST = Field("cost", "Cost", "Of the works.", unit=MONEY)
_REMOVED = (
    Field("groundings_removed", "Groundings avoided a year", "Before the works, less after."),
    Field("risk_removed", "Risk removed", "Before the works, less after.", unit=MONEY_A_YEAR),
)
_BENEFIT_COST = Field(
    "benefit_cost",
    "Yearly benefit to cost",
    "ΔR/ΔC, with no discounting. Without `outcomes`, groundings stand in for risk.",
)
_PLAN = Field("plan", "Plan", "`limit`, `budget` or `least_total`.", "category", names=PLAN_NAMES)
_WORK = (
    Field("rank", "Rank", "Among all the works that do some good, by `benefit_cost`.", "count"),
    *_PLACE,
    Field("measure", "Measure", "`widen`, `deepen` or `ease`.", "category", names=MEASURE_NAMES),
    _metres("size_m", "By, or to a radius of", "The added width or depth, or the new radius."),
    _COST,
    *_REMOVED,
    _BENEFIT_COST,
    replace(_PER_KM, label="Chance per km afterwards"),
)


def _least(name: str, label: str, what: str) -> Field:
    description = (
        f"The least {what} that meets the limit. 0 where none is needed; NULL where none is enough, "
        "or with no `allowable`."
    )
    return Field(name, label, description, unit="m", absent="cannot meet the limit")


TABLES: Mapping[str, tuple[str, tuple[Field, ...]]] = {
    "canal_segments": (
        "Canal segments",
        (
            *_PLACE,
            *_with_interval(_PER_KM),
            Field(
                "times_allowable",
                "Times the allowable chance",
                "Over 1 is past the limit.",
                breaks=(0.1, 0.5, 1, 2, 5, 10),
            ),
            _ENTRIES,
            *_with_interval(_CHANCE),
            *_with_interval(_GROUNDINGS),
            _RISK,
            Field(
                "main_cause",
                "Main cause",
                "`depth` if a class cannot pass. `bend` or `drift`, if the chance would be a third lower without it. "
                "Otherwise `width`.",
                "category",
                names={
                    "width": "Little room to stray",
                    "bend": "The bend",
                    "drift": "Wind and current",
                    "depth": "Too shallow",
                },
                absent="none, or no data",
                is_cause=True,
            ),
            Field("main_class", "Class that grounds most", "The one with the most groundings a year.", "category"),
            Field(
                "radius_m",
                "Radius of the bend",
                "The tightest in it. NULL on a straight.",
                unit="m",
                bad="low",
                absent="straight",
            ),
            _metres("surface_width_m", "Surface width", "Its mean, as given or measured.", minor=True),
            _metres("fairway_width_m", "Fairway width", "Its mean, between the buoys."),
            _metres("depth_m", "Depth", "Its mean.", minor=True),
            _SIGMA,
            Field(
                "clearance_m",
                "Least clearance",
                "From the mean track to the danger zone, for the worst class.",
                unit="m",
                bad="low",
            ),
            Field(
                "flags",
                "Note",
                "Any of `cannot pass`, `no margin` (the chance is a lower bound) and `width capped`.",
                "text",
                absent="none",
            ),
            Field(
                "blocked_classes", "Cannot pass", "The classes whose draught reaches the bed.", "text", absent="none"
            ),
            _least("widen_m", "Widening needed", "widening"),
            _least("deepen_m", "Deepening needed", "deepening"),
            _least("ease_to_m", "Radius needed", "radius"),
            Field("works_note", "Why works cannot do it", "For each of those that is NULL.", "text", minor=True),
            Field(
                "best_measure",
                "Best buy",
                "The works that remove the most for their cost.",
                "category",
                names=MEASURE_NAMES,
                absent="nothing helps",
            ),
            replace(_BENEFIT_COST, description="That of the best buy.", minor=True),
            *(
                Field(
                    f"plan_{name}",
                    f"Plan: {label.lower()}",
                    "What this plan does on each segment.",
                    "category",
                    names=MEASURE_NAMES,
                    absent="no works",
                    topic=name,
                )
                for name, label in PLAN_NAMES.items()
            ),
        ),
    ),
    "canal_summary": (
        "The whole canal",
        (
            Field("length_km", "Length", "Of the segments that are assessed.", unit="km"),
            _TRANSITS,
            _ENTRIES,
            *_with_interval(_CHANCE),
            *_with_interval(_GROUNDINGS),
            _RISK,
            *_with_interval(
                Field("avoidance_failure", "Share of entries that end aground", "As given, or estimated.", "odds")
            ),
        ),
    ),
    "canal_classes": (
        "Classes of ship, over the whole canal",
        (
            Field("class", "Class", "As in `fleet`.", "text"),
            _TRANSITS,
            Field("lag_s", "Lag", "From putting the rudder over until the ship turns.", unit="s"),
            _ENTRIES,
            _CHANCE,
            _GROUNDINGS,
            _RISK,
            Field(
                "no_margin_km",
                "With no margin",
                "The segments in which its mean track touches the danger zone.",
                unit="km",
            ),
            Field("blocked_km", "Too shallow", "The segments that it cannot pass.", unit="km"),
        ),
    ),
    "canal_sections": (
        "Tracks and accidents by section",
        (
            Field("name", "Section", "As in `sections`.", "text"),
            *_SPAN,
            Field("passages", "Passages", "In the AIS reports.", "count"),
            *with_errors(_SIGMA),
            Field("sigma_from", "Spread comes from", "`given`, `tracks` or `width`.", "text"),
            _metres("correlation_length_m", "Correlation length", "h: the shorter, the more often a ship weaves."),
            _metres(
                "offset_forward_m",
                "Mean offset going forward",
                "To starboard, for ships that go the way the chainage rises.",
            ),
            _metres("offset_backward_m", "Mean offset going back", "To starboard, for the others."),
            Field("groundings", "Groundings on record", "As given.", "count"),
            Field("groundings_expected", "Groundings expected", "By the model, in the same years."),
        ),
    ),
    "canal_outcomes": (
        "What groundings lead to, and who bears it",
        (
            Field("outcome", "Outcome", "Its label, or its key.", "text"),
            Field("bearer", "Borne by", "As given.", "text"),
            Field("cost", "Cost each time", "As given.", unit=MONEY),
            Field("per_year", "Times a year", "Over the whole canal."),
            _RISK,
        ),
    ),
    "canal_plans": (
        "The plans in total",
        (
            _PLAN,
            Field("segments", "Segments with works", "How many.", "count"),
            _COST,
            *_REMOVED,
            Field("net_benefit", "Net benefit", "The present value of the risk removed, less the cost.", unit=MONEY),
            Field("over_limit", "Still over the limit", "How many segments.", "count"),
        ),
    ),
    "canal_plan": ("The works of each plan, the best buy first", (_PLAN, *_WORK)),
    "canal_measures": ("The works that do some good, the best buy first", _WORK),
    "canal_traffic": (
        "Ships in the AIS reports, as a start for the fleet",
        (
            Field("class", "Class", "The AIS ship type, and a band of length.", "text"),
            Field("ships", "Ships", "Different ones.", "count"),
            Field("passages", "Passages", "Of at least 1 km.", "count"),
            replace(
                _TRANSITS,
                description="Scaled up from the record. A passage counts by the share of the canal that it covers.",
            ),
            *(
                _metres(name, name.capitalize(), "The median of the passages.")
                for name in ("length", "beam", "draught")
            ),
            Field("speed", "Speed", "The median made good along the canal.", unit="m/s"),
        ),
    ),
    "canal_reports": (
        "What became of the AIS reports",
        (
            Field(
                "fate",
                "Fate",
                "Each report has one. Those that start with `blank_` count fields instead.",
                "category",
                names=_FATES,
            ),
            Field("reports", "Reports", "How many.", "count"),
        ),
    ),
    "canal_marks": ("Kilometres along the canal", (Field("name", "Mark", "Its chainage.", "text"),)),
}

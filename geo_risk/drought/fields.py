"""Every column that the drought analysis writes."""

from collections.abc import Mapping
from dataclasses import replace

from geo_risk.results import Field


def _probability(name: str, label: str, description: str) -> Field:
    return Field(name, label, description, "probability")


def _text(name: str, label: str, description: str) -> Field:
    return Field(name, label, description, "text")


_LABEL = _text("label", "Description", "The label given in the study, or else the name.")
_EVENT = _text("event", "Event", "The event's name in the tree.")
_ID = _text("id", "Area id", "The area's identifier, as text.")
_PROBABILITY = _probability("probability", "Chance", "Probability that it occurs.")
_BIRNBAUM = Field("birnbaum", "Birnbaum importance", "g with the event certain, less g with it impossible (eq. 13).")
_CRITICALITY = Field(
    "criticality", "Criticality", "Share by which g falls if the event cannot occur (eq. 15).", "share"
)
_P_TOP = _probability("p_top", "Chance of the top event", "g: the probability of the top event, with any dependence.")
_P_LOWER = _probability("p_lower", "Lower bound", "Least g for associated events (eq. 12).")
_P_UPPER = _probability("p_upper", "Upper bound", "Greatest g for associated events (eq. 12).")
_ABOUT_P_TOP = (
    _probability("p_top_se", "Standard error", "Of `p_top` as a mean over the years. With a rainfall record."),
    Field("years", "Years of record", "Complete years that `p_top` is a mean of. With a rainfall record.", "count"),
    _probability(
        "p_top_independent",
        "Chance if independent",
        "Chance of the top event if no weather were shared. With a rainfall record or a correlation.",
    ),
    _probability("p_top_at_min", "Chance with all at minimum", "g with every `range` at its minimum (pattern I)."),
    _probability("p_top_at_max", "Chance with all at maximum", "g with every `range` at its maximum (pattern II)."),
)
_SET = (
    Field("rank", "Rank", "1 for the most probable.", "count"),
    _text("events", "Events", "The names of its events, joined by commas."),
    _text("label", "Description", "The labels of its events."),
    Field("size", "Size", "How many events it has.", "count"),
)

TABLES: Mapping[str, tuple[str, tuple[Field, ...]]] = {
    "drought_basins": (
        "Drought risk by area",
        (
            _ID,
            _text("name", "Name", "The area's name, if the layer has one."),
            Field(
                "contribution",
                "Contribution to the risk",
                "Share by which the chance of the top event would fall if nothing went wrong in this area.",
                "share",
                has_change=False,
            ),
            _probability("p_local", "Chance of a local event", "Chance that at least one of the area's events occurs."),
            _text("gate", "Gate", "The gate that the area names, if the layer has this column."),
            _probability("p_gate", "Chance of its gate", "Chance of the gate that the area names."),
            replace(_P_TOP, description="Chance of the top event in the area."),
            Field(
                "main_cause",
                "Main cause",
                "What, if removed, would lower the chance most.",
                "category",
                absent="none, or no data",
                is_cause=True,
            ),
            Field(
                "from_upstream",
                "Share from upstream",
                "Fall in the chance if nothing failed upstream.",
                "share",
                has_change=False,
            ),
            _probability("p_dry", "Chance of a dry year", "Share of years in which any rainfall event occurred."),
            *_ABOUT_P_TOP,
            Field("downstream", "Drains to", "The id of the area that it drains into.", "text", absent="no other area"),
        ),
    ),
    "drought_focus": ("Area of the findings", (_ID, _text("name", "Name", "The area's name, or else its id."))),
    "drought_rivers": ("Rivers", ()),
    "drought_summary": (
        "Summary",
        (
            _text("top", "Top event", "The name of the top event."),
            _text("area", "Area id", "The area in focus, with a tree in every area."),
            _P_TOP,
            _P_LOWER,
            _P_UPPER,
            Field("cut_sets", "Minimal cut sets", "How many there are.", "count"),
            Field("path_sets", "Minimal path sets", "How many there are.", "count"),
            *_ABOUT_P_TOP,
            _probability("p_top_p05", "Sampled 5th percentile", "Of g, with probabilities drawn from their ranges."),
            _probability("p_top_p95", "Sampled 95th percentile", "Of g, with probabilities drawn from their ranges."),
            _probability("p_top_p05_se", "Standard error of the 5th", "From eight independent scramblings."),
            _probability("p_top_p95_se", "Standard error of the 95th", "From eight independent scramblings."),
            Field("samples", "Samples", "How many were drawn.", "count"),
            _text("note", "Note", "Why a value in this row is empty."),
        ),
    ),
    "drought_events": (
        "Events",
        (
            _EVENT,
            _LABEL,
            _text("area", "Area id", "The event's `area`."),
            _text("group", "Group", "The event's `group`."),
            _PROBABILITY,
            Field("structural", "Structural importance", "Share of the others' states in which it decides (eq. 2)."),
            _BIRNBAUM,
            _CRITICALITY,
            Field("risk_achievement_worth", "Risk achievement worth", "g with the event certain, over g."),
            Field("risk_reduction_worth", "Risk reduction worth", "g over g with the event impossible."),
            Field("criticality_independent", "Criticality if independent", "With a record or a correlation.", "share"),
            Field("birnbaum_at_min", "Birnbaum at minimum", "With every `range` at its minimum."),
            Field("criticality_at_min", "Criticality at minimum", "With every `range` at its minimum.", "share"),
            Field("birnbaum_at_max", "Birnbaum at maximum", "With every `range` at its maximum."),
            Field("criticality_at_max", "Criticality at maximum", "With every `range` at its maximum.", "share"),
        ),
    ),
    "drought_gates": ("Gates", (_text("gate", "Gate", "The gate's name in the tree."), _LABEL, _PROBABILITY)),
    "drought_cut_sets": (
        "Likeliest ways for it to happen (minimal cut sets)",
        (*_SET, replace(_PROBABILITY, description="Probability that all of its events occur.")),
    ),
    "drought_path_sets": (
        "Surest ways to prevent it (minimal path sets)",
        (*_SET, _probability("probability", "Chance that none occurs", "Probability that none of its events occurs.")),
    ),
    "drought_bounds": (
        "Bounds for associated events",
        (
            _text("pattern", "Pattern", "`basic` for the stated probabilities; `minimum` or `maximum` of the ranges."),
            _text("group", "Group", "The only group taken as associated; empty when all events are."),
            _P_LOWER,
            _P_TOP,
            _P_UPPER,
        ),
    ),
    "drought_years": (
        "Risk in each year of the record",
        (
            Field("year", "Year", "The year in which the season ends.", "text"),
            replace(_P_TOP, description="g given that year's pattern of dry areas."),
        ),
    ),
    "drought_area_events": ("Events in every area", (_ID, _EVENT, _PROBABILITY, _BIRNBAUM, _CRITICALITY)),
}


def field_of(table: str, name: str) -> Field:
    return next(field for field in TABLES[table][1] if field.name == name)

"""Every column that the levee analysis writes."""

from collections.abc import Mapping

from geo_risk.levee.investment import ORDERS
from geo_risk.levee.limit_states import MODES
from geo_risk.results import Field
from geo_risk.results.fields import MONEY, MONEY_A_YEAR, in_currency, with_errors

NOT_ASSESSED = "not assessed"
MODE_NAMES = {mode: mode.capitalize() for mode in MODES}
_DECADES = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1)


def _chance(name: str, label: str, description: str, minor: bool = False) -> Field:
    return Field(name, label, description, "odds", breaks=_DECADES, absent=NOT_ASSESSED, minor=minor)


def _money(name: str, label: str, description: str, unit: str = MONEY_A_YEAR) -> Field:
    return Field(name, label, description, unit=unit, absent=NOT_ASSESSED)


_LEVEE = Field("levee", "Levee", "The `id` of its lines, as text.", "text", minor=True)
_PLACE = (
    _LEVEE,
    Field("section", "Section", "The levee's name and the chainages in km.", "text"),
    Field("from_m", "From", "Chainage of its start.", unit="m", minor=True),
    Field("to_m", "To", "Chainage of its end.", unit="m", minor=True),
)
_MEASURE = Field("measure", "Measure", "Its key under `[levee.measures]`.", "text")
_COST = _money("cost", "Cost", "Of the measure on this section.", MONEY)
_BENEFIT = _money("benefit", "Risk removed", "The section's risk, less its risk after the measure.")
_BENEFIT_COST = Field(
    "benefit_cost",
    "Yearly benefit to cost",
    "`benefit` over the cost for a section of full length, with no discounting.",
)
_SECTIONS = Field("sections", "Sections", "How many it has.", "count")
_UPPER_BOUND = _money(
    "risk_upper_bound",
    "Summed risk, an upper bound",
    "The sum of its sections' risks, which counts one flood's loss several times.",
)

TABLES: Mapping[str, tuple[str, tuple[Field, ...]]] = {
    "levee_sections": (
        "Levee sections",
        (
            *_PLACE,
            Field(
                "priority",
                "Priority",
                "1 for the highest risk or, unless all sections have losses, the likeliest failure.",
                "count",
                bad="low",
                absent=NOT_ASSESSED,
            ),
            *with_errors(
                _chance(
                    "p_failure",
                    "Yearly chance of failure",
                    "By overflow, slip or piping. After any history (eqs. 8 and 12).",
                )
            ),
            Field(
                "main_mode",
                "Main mode",
                "The likeliest way for the section to fail.",
                "category",
                names=MODE_NAMES,
                absent="none, or not assessed",
                is_cause=True,
            ),
            *with_errors(_chance("p_overflow", "Yearly chance of overflow", "The river rises above the crest.")),
            *with_errors(_chance("p_slip", "Yearly chance of slip", "The soaked land-side slope slides.")),
            *with_errors(
                _chance("p_piping", "Yearly chance of piping", "Seepage washes sand out from under the levee.")
            ),
            *with_errors(_money("risk", "Risk", "The loss to expect in an average year from a breach here. Eq. 17.")),
            _money(
                "loss_given_failure",
                "Loss if it fails",
                "The average loss from a breach here. `risk` over `p_failure` (eq. 18).",
                MONEY,
            ),
            Field(
                "planned_year",
                "Year of works",
                "When the budget reaches it, taking the best benefit to cost first. With `investment`.",
                "count",
                bad="low",
                absent="not in the plan",
                has_change=False,
            ),
            Field(
                "planned_measure",
                "Planned measure",
                "The measure with the best benefit to cost, where the budget reaches. With `investment`.",
                "category",
                absent="not in the plan",
            ),
            Field(
                "assessed",
                "Modes assessed",
                "The ways of failing that have all their inputs. The other figures cover only these.",
                "category",
                absent="none",
            ),
            *with_errors(
                _chance("p_failure_prior", "Yearly chance before history", "`p_failure` without the flood history.")
            ),
            *with_errors(
                Field(
                    "p_history",
                    "Chance of its history",
                    "That the soil would behave as was observed. With `history`.",
                    "probability",
                    minor=True,
                )
            ),
            *(
                Field(
                    f"share_{mode}",
                    f"Share of {mode}",
                    f"`p_{mode}` over the sum of the modes (eq. 10).",
                    "share",
                    minor=True,
                )
                for mode in MODES
            ),
            Field(
                "share_extrapolated",
                "From floods beyond the table",
                "The share of `p_failure` that comes from return periods outside those given.",
                "share",
            ),
            Field(
                "safety_factor",
                "Least safety factor",
                "Of uplift, heave and slip, at mean values and `design_return_period`, in the worst scenario.",
                bad="low",
                absent=NOT_ASSESSED,
            ),
            Field(
                "slip_surface_error",
                "Error of the slip surface",
                "How far the response surface is from Bishop's safety factor, near 1. "
                "Empty where no point of it could be checked.",
                "share",
                minor=True,
            ),
            Field("crest", "Crest", "The lowest surveyed in it, or else interpolated.", unit="m", minor=True),
            Field(
                "survey_distance_m",
                "Distance to soil survey",
                "From its middle to the furthest survey that its soils come from.",
                unit="m",
            ),
            Field("polder", "Polder", "The area that a breach would flood.", "text"),
            Field(
                "drawn_side",
                "Drawn to one side",
                "1 or −1 if styles nudge it left or right, away from the other bank.",
                "count",
                minor=True,
            ),
        ),
    ),
    "levee_marks": (
        "Kilometre marks",
        (
            _LEVEE,
            Field("chainage_m", "Chainage", "Where it stands.", unit="m"),
            Field("name", "Name", "Its label.", "text"),
        ),
    ),
    "levee_summary": (
        "Each levee as a whole",
        (
            _LEVEE,
            Field("name", "Levee name", "The `name` of its lines, or else their `id`.", "text"),
            Field("length_km", "Length", "Along the ground.", unit="km"),
            _SECTIONS,
            Field(
                "sections_in_full",
                "Assessed for all modes",
                "Sections with all three modes. What is not assessed adds nothing to this row.",
                "count",
            ),
            *with_errors(_chance("p_largest", "Yearly chance, at least", "That of its worst section.")),
            *with_errors(
                _chance(
                    "p_length_effect",
                    "With the length effect",
                    "Each mode's worst section times N, kept within the two bounds.",
                )
            ),
            *with_errors(_chance("p_independent", "Yearly chance, at most", "If its sections failed independently.")),
            Field("n_slip", "N for slip", "1 + 0.033 L / 50 m."),
            Field("n_piping", "N for piping", "1 + 0.4 L / 300 m."),
            *with_errors(_UPPER_BOUND),
        ),
    ),
    "levee_polders": (
        "Polders",
        (
            Field("polder", "Polder", "As named in the inputs.", "text"),
            _SECTIONS,
            Field(
                "sections_with_risk",
                "With losses",
                "How many of them have a risk. The others add nothing to its own.",
                "count",
            ),
            *with_errors(
                _chance(
                    "p_flooding",
                    "Yearly chance of flooding",
                    "That any of its sections fails, with one flood and independent soils.",
                )
            ),
            *with_errors(_money("risk", "Risk", "The expected largest loss among the breaches of one flood.")),
            *with_errors(_UPPER_BOUND),
        ),
    ),
    "levee_measures": (
        "What each measure would do",
        (
            *_PLACE,
            _MEASURE,
            _COST,
            *with_errors(
                _chance("p_failure_after", "Yearly chance afterwards", "`p_failure` with the measure in place.")
            ),
            *with_errors(_money("risk_after", "Risk afterwards", "`risk` with the measure in place.")),
            *with_errors(_BENEFIT),
            _BENEFIT_COST,
        ),
    ),
    "levee_investment": (
        "Works in each order",
        (
            Field("order", "Order", "`benefit_cost`, `risk` or `safety_factor`.", "text", names=ORDERS),
            Field("step", "Step", "1 for the first section treated.", "count"),
            Field("year", "Year", "In which it is paid for. The list goes on past `years`.", "count"),
            *_PLACE,
            _MEASURE,
            _COST,
            *with_errors(_BENEFIT),
            _BENEFIT_COST,
            _money("cumulative_cost", "Spent", "Up to and with this step.", MONEY),
            *with_errors(_money("cumulative_benefit", "Summed risk removed", "Up to and with this step.")),
        ),
    ),
}


def fields_of(table: str, currency: str) -> dict[str, Field]:
    return {field.name: in_currency(field, currency) for field in TABLES[table][1]}

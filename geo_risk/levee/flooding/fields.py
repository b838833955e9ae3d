"""The columns that breach flooding adds."""

from collections.abc import Mapping

from geo_risk.levee.flooding.damage import WET
from geo_risk.results import Field
from geo_risk.results.fields import MONEY, MONEY_A_YEAR, with_errors

DEPTHS = (0.5, 1.0, 2.0, 3.0, 5.0)
DEPTH = Field(
    "depth",
    "Greatest depth",
    f"Of the water, where it passes {WET:g} m. A polygon holds the mean of its class.",
    unit="m",
    breaks=DEPTHS,
    palette="water",
)


def _volume(name: str, label: str, description: str) -> Field:
    return Field(name, label, description, unit="m³")


TABLES: Mapping[str, tuple[str, tuple[Field, ...]]] = {
    "levee_losses": (
        "Each breach's floods",
        (
            Field("levee", "Levee", "The `id` of its lines.", "text"),
            Field("section", "Section", "The one that is breached.", "text"),
            Field("chainage_m", "Chainage", "Of the breach.", unit="m"),
            Field("flood", "Flood", "`return period`, or `crest` for a river that is just at it.", "text"),
            Field("return_period", "Return period", "Of the river's peak.", unit="years"),
            Field("level", "Level", "The river's peak.", unit="m"),
            Field("discharge", "Discharge", "At that level, where the water levels have one.", unit="m³/s"),
            Field("sill", "Sill", "The bottom of the breach.", unit="m"),
            Field("loss", "Loss", "As computed, before it is made to rise with the level.", unit=MONEY),
            Field("people", "People flooded", f"In {WET:g} m of water or more."),
            Field("flooded_km2", "Flooded area", "To that depth, at any time.", unit="km²"),
            _volume("inflow_m3", "Came in", "Through the breach. It is the sum of the next three."),
            _volume("returned_m3", "Went back", "Through the breach, as the river fell."),
            _volume("outflow_m3", "Left", "By the `river` layer or the terrain's edge."),
            _volume("remaining_m3", "Remained", "At the end."),
        ),
    ),
    "levee_floodplain": (
        "Floodplain",
        (
            Field(
                "mesh",
                "Mesh",
                "Its JIS code, or its south-west corner in UTM. Only meshes that some flood reaches are there.",
                "text",
            ),
            *with_errors(
                Field(
                    "risk",
                    "Expected loss in the floodplain",
                    "From all the sections together, counting each flood once.",
                    unit=MONEY_A_YEAR,
                ),
                Field(
                    "p_flooding",
                    "Yearly chance of flooding",
                    "That water from some breach floods part of the mesh.",
                    "odds",
                ),
                Field("people_flooded", "People flooded a year", "The expected number."),
            ),
            Field(
                "max_depth",
                "Deepest possible water",
                "In any cell of the mesh, in any flood that was routed.",
                unit="m",
                breaks=DEPTHS,
                palette="water",
                # A higher crest makes a rarer, and so deeper, flood worth routing.
                has_change=False,
            ),
            Field(
                "main_breach",
                "Main source of floods",
                "The section whose breach, taken alone, brings the most loss here or, with no assets, the most floods.",
                "text",
                is_cause=True,
            ),
            Field("value", "Value of assets", "All that are in the mesh.", unit=MONEY),
            Field("people", "People", "All that are in the mesh."),
        ),
    ),
    "levee_flood_1": (
        "The flood from the worst section; and so on",
        (DEPTH, Field("section", "Breach", "The section that fails.", "text")),
    ),
    "levee_breaches": (
        "Breaches of the mapped floods",
        (Field("name", "Name", "Its number.", "text"), Field("section", "Section", "The section that fails.", "text")),
    ),
}

"""Writes columns.md from the fields that the analyses declare. Run it as: python docs/make_columns.py"""

from pathlib import Path

from geo_risk import comparison
from geo_risk.canal import fields as canal
from geo_risk.drought import fields as drought
from geo_risk.levee import fields as levee
from geo_risk.levee.flooding import fields as flooding
from geo_risk.lifeline import fields as lifeline
from geo_risk.supply import fields as supply

_INTRODUCTION = """# Columns

<!-- Written by make_columns.py. Change the fields in the code, and run it. -->

A column or table that does not apply to a study is left out, unless its analysis says otherwise below.
Probabilities and shares are stored as fractions; the page shows them as percentages or odds.
"""
ANALYSES = {
    "Drought": (
        drought.TABLES,
        """g is the probability of the top event. With `per_area`, every table but `drought_area_events` describes the
area in focus, which the layer `drought_focus` outlines. The layer `drought_rivers` is the `rivers`
source as it came.""",
    ),
    "Supply": (
        supply.TABLES,
        """A place with no requirement has NULL indices. Standard errors are there only where something was sampled.
Each layer also has the columns of its source.""",
    ),
    "Lifelines": (
        {
            name: (title, [each for each in fields if each.topic != "power"])
            for name, (title, fields) in lifeline.TABLES.items()
            if "power" not in name
        },
        """Power has the same columns and layers as water, with `power` in their names. Times are stored in hours. With
sampled damage they are means, and only then are there standard errors. Day 7 stands for each reported day.""",
    ),
    "Canal": (
        canal.TABLES,
        """Money is in the study's `currency`. Each segment also has the user's other columns from the section and the
feature of `centerline` that its middle is in; that feature's `name` becomes `line_name`.""",
    ),
    "Levee": (
        levee.TABLES,
        """Money is in the study's `currency`. The columns of modes and of risk are always there, and NULL where
they are not assessed. Each section also has the columns of the feature of `lines` that its middle is on.""",
    ),
    "Breach flooding": (
        flooding.TABLES,
        "Money is in the levee's `currency`. People are there only if the assets have some.",
    ),
    "Scenarios": (
        comparison.TABLES,
        "A [scenario's](scenarios.md#results) layers have the columns above, and the change in each mapped one.",
    ),
}


def columns_page() -> str:
    parts = [_INTRODUCTION]
    for analysis, (tables, note) in ANALYSES.items():
        parts.append(f"## {analysis}\n\n{note}\n")
        for name, (title, fields) in tables.items():
            if rows := "".join(
                f"| `{field.name}` | {field.stored_heading} | {field.description} |\n" for field in fields
            ):
                parts.append(f"### `{name}`\n\n{title}.\n\n| Column | Label | Meaning |\n|---|---|---|\n{rows}")
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("columns.md").write_text(columns_page(), "utf-8")

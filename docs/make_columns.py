"""Writes columns.md from the fields that the analyses declare. Run it as: python docs/make_columns.py"""

from pathlib import Path

from geo_risk.drought.fields import TABLES

_INTRODUCTION = """# Columns

<!-- Written by make_columns.py. Change the fields in the code, and run it. -->

g is the probability of the top event. A column that does not apply to a study is left out. Probabilities and shares are
stored as fractions; the page shows them as percentages. With `per_area`, every table but `drought_area_events`
describes the area in focus, which the layer `drought_focus` outlines. The layer `drought_rivers` is the `rivers`
source as it came.
"""


def columns_page() -> str:
    parts = [_INTRODUCTION]
    for name, (title, fields) in TABLES.items():
        rows = "".join(f"| `{field.name}` | {field.heading} | {field.description} |\n" for field in fields)
        if rows:
            parts.append(f"## `{name}`\n\n{title}.\n\n| Column | Label | Meaning |\n|---|---|---|\n{rows}")
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("columns.md").write_text(columns_page(), "utf-8")

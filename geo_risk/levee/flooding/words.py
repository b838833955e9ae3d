"""The findings and the method of breach flooding, in plain words."""

from collections.abc import Iterator

from geo_risk.errors import counted
from geo_risk.levee.flooding.damage import WET
from geo_risk.levee.flooding.outcome import Flooded
from geo_risk.levee.lines import Lines
from geo_risk.results.fields import number, percentage


def findings(flooded: Flooded, lines: Lines, currency: str) -> Iterator[str]:
    plain, people = flooded.floodplain, flooded.inputs.has_people
    if not plain["risk"].sum():
        return
    said = f"Behind all the levees, the expected loss is {f'{number(plain.risk.sum())} {currency}'.strip()} a year"
    said += f", and {number(plain['people_flooded'].sum(), 2)} people are flooded a year on average." if people else "."
    for worst in flooded.floods[:1]:
        area = (worst.depths >= WET).sum() * flooded.inputs.cells.size**2 / 1e6
        said += (
            f" A breach of {lines.names[worst.section]} in a {number(worst.return_period)}-year flood would "
            f"cover {number(area, 2)} km²"
            f"{f', reach {number(worst.people, 2)} people' * people} and cost "
            f"{f'{number(worst.loss, 2)} {currency}'.strip()}."
        )
    yield said


def method(flooded: Flooded) -> Iterator[str]:
    inputs, table = flooded.inputs, flooded.routed.table
    settings, breaches = inputs.settings, len(flooded.routed.breached)
    shape = "the study's own hydrograph" if settings.hydrograph_table else f"a {settings.hydrograph} hydrograph"
    yield (
        f"Losses come from {counted(int((table['level'] > table['sill']).sum()), 'flood')} through "
        f"{counted(breaches, 'breach', 'breaches')} "
        f"of {settings.breach_width:g} m, "
        f"each open from the start of {shape} and followed for {inputs.router.times[-1] / 3600:.3g} hours. "
        "Land that the water would reach later is not counted."
    )
    if settings.breach_spacing:
        yield f"One breach stands for the sections of each {settings.breach_spacing:,g} m."
    yield (
        "The water is routed by the local-inertial equations (Bates, Horritt and Fewtrell) on cells of "
        f"{number(inputs.cells.size)} m, with a Manning's n of {settings.roughness:g}. The levees are walls, "
        "the breach "
        "does not lower the river, and there are no drains, culverts or pumps."
    )
    if table["outflow_m3"].sum():
        yield (
            f"Of the water that came in, {percentage(table['outflow_m3'].sum() / table['inflow_m3'].sum(), 2)} "
            f"left by the terrain's edge{' or the river' * bool(settings.river)}."
        )
    yield "Damage goes by the greatest depth alone. Above the highest flood that was routed, losses are held."
    yield (
        "A mesh's risk counts only the worst breach in each flood, "
        "with one return period along the river and independent soils."
    )

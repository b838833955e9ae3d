"""The paper's three figures."""

from collections.abc import Iterator

import numpy as np

from geo_risk.levee.fields import MODE_NAMES, fields_of
from geo_risk.levee.investment import ORDERS
from geo_risk.levee.outcome import Outcome
from geo_risk.results import Chart, LineChart, ProfileChart, ScatterChart

_MOST_LEVEES, _NAMED_POINTS = 6, 3


def charts(outcome: Outcome) -> list[Chart]:
    return [*_modes_along(outcome), *_chance_against_loss(outcome), *_investment(outcome)]


def _modes_along(outcome: Outcome) -> Iterator[Chart]:
    """Fig. 1, for the levees that hold the first priorities."""
    lines, sections = outcome.inputs.lines, outcome.sections
    first = sections["priority"].groupby(lines.owner).min().dropna()
    shown = sorted(first.sort_values().index[:_MOST_LEVEES])
    field = fields_of("levee_sections", "")["p_failure"]
    scale = sections[[f"p_{mode}" for mode in MODE_NAMES]].to_numpy()
    for number in shown:
        levee = lines.levees[number]
        own = sections.iloc[levee.sections]
        series = {label: own[f"p_{mode}"].to_numpy() for mode, label in MODE_NAMES.items()}
        caption = (
            "The yearly chance of each way of failing, section by section. Each grid line is ten times the one below."
        )
        if len(first) > len(shown):
            caption += f" Of {len(first):,} levees, the {len(shown)} with the first priorities are drawn."
        title = f"{levee.name}: how and where it could fail"
        yield ProfileChart(
            f"levee_modes_{number + 1}", title, caption, field, levee.cuts / 1000, series, float(np.nanmax(scale))
        )


def _chance_against_loss(outcome: Outcome) -> Iterator[Chart]:
    """Fig. 2."""
    fields = fields_of("levee_sections", outcome.inputs.settings.currency)
    sections = outcome.sections[outcome.sections["risk"] > 0]
    if len(sections):
        axes = ["loss_given_failure", "p_failure"]
        groups = {
            label: sections.loc[sections["main_mode"] == mode, axes].to_numpy() for mode, label in MODE_NAMES.items()
        }
        worst = sections.nlargest(_NAMED_POINTS, "risk")
        yield ScatterChart(
            "levee_risk_curve",
            "Chance of failure against loss",
            "Each dot is a section, coloured by its main mode. Risk is chance times loss, so it is equal along each "
            "slanting line and highest at the top right. Sections with no risk are left out.",
            x=fields[axes[0]],
            y=fields[axes[1]],
            product=fields["risk"],
            groups=groups,
            named=dict(zip(worst["section"], worst[axes].to_numpy(), strict=True)),
        )


def _investment(outcome: Outcome) -> Iterator[Chart]:
    """Fig. 3."""
    settings, plans = outcome.inputs.settings, outcome.tables.get("levee_investment")
    if settings.investment and plans is not None and len(plans := plans[plans["year"] <= settings.investment.years]):
        fields, budget, years = (
            fields_of("levee_investment", settings.currency),
            settings.investment.budget,
            settings.investment.years,
        )
        axes = ["cumulative_cost", "cumulative_benefit"]
        lines = {
            label: np.vstack([[0, 0], plans.loc[plans["order"] == name, axes].to_numpy()])
            for name, label in reversed(ORDERS.items())
            if (outcome.tables["levee_investment"]["order"] == name).any()
        }
        yield LineChart(
            "levee_investment",
            "What the budget buys, in three orders of works" if len(lines) == len(ORDERS) else "What the budget buys",
            "Each dot is one more section treated; higher is better. "
            "Summed risk counts one flood's loss once for every "
            "section that could let it in, so use it to compare the orders, and not as money saved.",
            x=fields[axes[0]],
            y=fields[axes[1]],
            lines=lines,
            marks={f"year {year}": year * budget for year in range(years, 0, -max(1, years // 5))},
        )

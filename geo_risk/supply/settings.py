"""The [supply] section of a study."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from geo_risk.settings import Fraction, NotNegative, Positive, Settings, Text
from geo_risk.sources.source import Source
from geo_risk.supply.sizing import MOST_STATES


def _one_or_twelve(values: list[float]) -> list[float]:
    if len(values) not in {1, 12}:
        raise ValueError(f"it has {len(values)} values. Give one, or twelve from January.")
    return values


def _rising(values: list[float]) -> list[float]:
    if len(values) < 2 or any(after <= before for before, after in pairwise(values)):
        raise ValueError("these do not rise. Give two or more values, each greater than the last.")
    return values


def _as_list(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


def _entries(value: Any) -> Any:
    """A source in place of the list stands for one entry with that `table`."""
    is_list = isinstance(value, list) and all(isinstance(each, Mapping) for each in value)
    return value if is_list else [value] if isinstance(value, Mapping) and "path" not in value else [{"table": value}]


_WHOLE_RULE = ("release_table", "release", "rule", "threshold")

Monthly = Annotated[list[NotNegative], BeforeValidator(_as_list), AfterValidator(_one_or_twelve)]
MonthlyLimit = Annotated[list[Positive], BeforeValidator(_as_list), AfterValidator(_one_or_twelve)]
MonthlyShare = Annotated[list[Fraction], BeforeValidator(_as_list), AfterValidator(_one_or_twelve)]
Levels = Annotated[list[NotNegative], AfterValidator(_rising)]
Texts = Annotated[list[Text], BeforeValidator(_as_list)]


class RandomMatrix(Settings):
    """A row for each of `levels`, and a column for each of `to`, or of `levels` again."""

    levels: Levels
    to: Levels | None = None
    matrix: list[list[Fraction]]

    @model_validator(mode="after")
    def _chances(self) -> Self:
        rows, columns = len(self.levels), len(self.to or self.levels)
        if len(self.matrix) != rows or any(len(row) != columns for row in self.matrix):
            raise ValueError(f"`matrix` does not fit its levels. Give {rows} rows of {columns} chances.")
        for number, row in enumerate(self.matrix, start=1):
            if abs(sum(row) - 1) > 1e-6:
                raise ValueError(f"row {number} of `matrix` adds up to {sum(row):g}. Make it 1.")
        return self

    def never_gains(self) -> Self:
        for level, row in zip(self.levels, self.matrix, strict=True):
            if any(chance and out > level for chance, out in zip(row, self.to or self.levels, strict=True)):
                raise ValueError(f"its row for {level:g} gives more water than comes in. Make those chances 0.")
        if self.levels[0]:
            raise ValueError("it does not say what happens with no water. Start `levels` at 0.")
        return self


class Concentration(Settings):
    """By month (`values` alone), by flow (`flows` and `values`), or by a random matrix from `flows` to `values`."""

    values: Annotated[list[NotNegative], BeforeValidator(_as_list)]
    flows: Levels | None = None
    matrix: list[list[Fraction]] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_values(cls, value: Any) -> Any:
        return {"values": value} if isinstance(value, int | float | list) else value

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.matrix and (
            len(self.matrix) != len(self.flows or ())
            or any(len(row) != len(self.values) or abs(sum(row) - 1) > 1e-6 for row in self.matrix)
        ):
            raise ValueError(
                "`matrix` needs a row for each of `flows`, with a chance for each of `values` that add up to 1."
            )
        if not self.matrix and self.flows and len(self.flows) != len(self.values):
            raise ValueError("`flows` and `values` differ in length. Give one value for each flow.")
        if not self.flows:
            _one_or_twelve(self.values)
        return self


class ReleaseTable(Settings):
    storages: Levels
    releases: list[NotNegative]

    @model_validator(mode="after")
    def _one_for_each(self) -> Self:
        if len(self.storages) != len(self.releases):
            raise ValueError("`storages` and `releases` differ in length. Give one release for each storage.")
        return self


class Entry(Settings):
    """One thing on the river or, with `table`, one for each row there. The other keys then fill what a row lacks."""

    table: Source | None = None
    name: Text | None = None
    reach: Text | None = None


class Gauge(Entry):
    id: Text | None = None
    area_km2: Positive | None = None
    concentration: Concentration | None = None


class InflowEntry(Entry):
    gauge: Text | None = None
    factor: Monthly | None = None
    flow: Monthly | None = None
    concentration: Concentration | None = None


class ReservoirEntry(Entry):
    capacity: Positive | None = None
    release: Monthly | None = None
    rule: Literal["standard", "hold", "hedge"] = "standard"
    threshold: Positive | None = None
    release_table: ReleaseTable | None = None
    initial_storage: NotNegative | None = None
    concentration: Concentration | None = None


class IntakeEntry(Entry):
    demand: Monthly | None = None
    returns: MonthlyShare | None = None
    outfall: Text | None = None
    effluent: Monthly | None = None
    reuse: Annotated[Fraction, Field(lt=1)] = 0.0
    max_concentration: MonthlyLimit | None = None
    intake_matrix: Annotated[RandomMatrix, AfterValidator(RandomMatrix.never_gains)] | None = None
    return_matrix: Annotated[RandomMatrix, AfterValidator(RandomMatrix.never_gains)] | None = None
    pollution_matrix: RandomMatrix | None = None
    treatment_matrix: RandomMatrix | None = None


class Requirement(Entry):
    required_flow: Monthly | None = None
    max_concentration: MonthlyLimit | None = None


class Option(Settings):
    """New values for some reservoirs and intakes, by their names."""

    label: Text | None = None
    cost: NotNegative
    reservoirs: dict[str, ReservoirEntry] = Field(default_factory=dict)
    intakes: dict[str, IntakeEntry] = Field(default_factory=dict)

    @property
    def changes(self) -> set[tuple[str, str, str]]:
        return {
            (kind, name, key)
            for kind in ("reservoirs", "intakes")
            for name, each in getattr(self, kind).items()
            for given in each.model_fields_set
            for key in (_WHOLE_RULE if given == "release_table" else [given])
        }

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.changes:
            raise ValueError("it changes nothing. Give new values under `reservoirs` or `intakes`.")
        if fixed := sorted({key for _, _, key in self.changes if key in {"table", "name", "reach"}}):
            raise ValueError(f"an option cannot change `{fixed[0]}`. Remove it.")
        return self


class Plan(Settings):
    """What every one of `places` must meet: at least each reliability and resiliency, at most each vulnerability."""

    reliability: Fraction | None = None
    resiliency: Fraction | None = None
    vulnerability: NotNegative | None = None
    quality_reliability: Fraction | None = None
    quality_resiliency: Fraction | None = None
    quality_vulnerability: NotNegative | None = None
    places: Texts = Field(default_factory=list)
    max_plans: Annotated[int, Field(ge=1, le=100_000)] = 256

    @property
    def goals(self) -> dict[str, float]:
        return self.model_dump(exclude={"places", "max_plans"}, exclude_none=True)

    @model_validator(mode="after")
    def _has_a_goal(self) -> Self:
        if not self.goals:
            raise ValueError("it requires nothing. Give an index to meet, such as reliability = 0.95.")
        return self


class SupplySettings(Settings):
    reaches: Source
    flows: Source
    outlets: Texts = Field(default_factory=list)
    snap_m: NotNegative = 1.0
    max_offset: Positive = 1000.0
    gauges: Annotated[list[Gauge], BeforeValidator(_entries)] = Field(default_factory=list)
    inflows: Annotated[list[InflowEntry], BeforeValidator(_entries)] = Field(default_factory=list)
    reservoirs: Annotated[list[ReservoirEntry], BeforeValidator(_entries)] = Field(default_factory=list)
    intakes: Annotated[list[IntakeEntry], BeforeValidator(_entries)] = Field(default_factory=list)
    requirements: Annotated[list[Requirement], BeforeValidator(_entries)] = Field(default_factory=list)
    required_share: Annotated[Fraction, Field(gt=0)] | None = None
    step: Literal["day", "pentad", "dekad", "month"] | None = None
    seasons: list[int] = Field(default_factory=lambda: list(range(1, 13)))
    fit: Literal["count", "lognormal"] | None = None
    flow_level: Positive | None = None
    flow_levels: Annotated[int, Field(ge=2, le=150)] | None = None
    storage_levels: Annotated[int, Field(ge=2, le=100_000)] | None = None
    leading_gauge: Text | None = None
    persistent: Texts = Field(default_factory=list)
    method: Literal["matrix", "replay", "simulation"] = "matrix"
    max_states: Annotated[int, Field(ge=1, le=100_000_000)] = MOST_STATES
    years: Annotated[int, Field(ge=32, le=1_000_000)] = 2000
    exponent: Annotated[float, Field(gt=0, le=10)] = 1.0
    timeline_month: Annotated[int, Field(ge=1, le=12)] = 1
    timeline_years: Annotated[int, Field(ge=1, le=50)] = 1
    timeline_reaches: Texts | None = None
    options: dict[str, Option] = Field(default_factory=dict)
    plan: Plan | None = None
    currency: str = ""
    as_published: bool = False

    @field_validator("seasons", mode="before")
    @classmethod
    def _first_months(cls, value: Any) -> Any:
        if type(value) is int and value in {1, 2, 3, 4, 6, 12}:
            return list(range(1, 13, 12 // value))
        if not (isinstance(value, list) and value and all(type(each) is int and 1 <= each <= 12 for each in value)):
            raise ValueError(
                "these are not seasons. Write 1, 2, 3, 4, 6 or 12, or their first months, as in [3, 6, 9, 12]."
            )
        return sorted(set(value))

    @model_validator(mode="after")
    def _keys_that_go_together(self) -> Self:
        if self.flow_level and self.flow_levels:
            raise ValueError("`flow_level` is a width and `flow_levels` a number. Keep one of them.")
        if bool(self.options) != bool(self.plan):
            raise ValueError("`options` and `plan` go together. Give both, or neither.")
        return self

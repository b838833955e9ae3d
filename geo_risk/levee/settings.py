"""The [levee] section of a study."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from geo_risk.errors import listing, suggestion
from geo_risk.levee.flooding.settings import FloodingSettings
from geo_risk.levee.piping import SAND_WEIGHT
from geo_risk.levee.slip import STANDARDISED
from geo_risk.levee.variables import QUANTITIES, Variable, implausible, unusable_spread
from geo_risk.settings import NotNegative, Positive, Settings, Text
from geo_risk.sources.source import Source


def _known_variable(name: str) -> str:
    if name not in QUANTITIES:
        raise ValueError(f"there is no such variable. {suggestion(name, QUANTITIES)}")
    return name


def _several_sources(value: Any) -> Any:
    """A list of paths is one source, as everywhere. A list of tables is several."""
    paths = isinstance(value, list) and value and all(isinstance(each, str | os.PathLike) for each in value)
    return value if isinstance(value, list) and not paths else [value]


VariableName = Annotated[str, AfterValidator(_known_variable)]


class Spread(Settings):
    """A variable's distribution. `mean` serves where the surveys give none."""

    distribution: Literal["normal", "lognormal"] = "normal"
    mean: float | None = None
    sd: NotNegative | None = None
    cov: NotNegative | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_mean(cls, value: Any) -> Any:
        return {"mean": value} if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if self.sd is not None and self.cov is not None:
            raise ValueError("it has both sd and cov. Keep one of them.")
        if "distribution" in self.model_fields_set and self.sd is None and self.cov is None:
            raise ValueError("a distribution needs a spread. Add sd or cov.")
        if self.cov and self.cov >= 5:
            raise ValueError(f"a cov of {self.cov:g} is not plausible. Is it a percentage? Write 0.1 for 10%.")
        return self

    def around(self, mean: float) -> Variable:
        return Variable(mean, self.sd or abs(mean) * (self.cov or 0.0), self.distribution)


class Standard(Settings):
    mean: float
    sd: Positive


class Slip(Settings):
    method: Literal["bishop", "response_surface", "fragility"] | None = None
    standardise: dict[str, Standard] = Field(default_factory=dict)
    fragility: Source | None = None

    @field_validator("standardise")
    @classmethod
    def _every_variable(cls, given: dict[str, Standard]) -> dict[str, Standard]:
        for name in given:
            if name not in STANDARDISED:
                raise ValueError(f'"{name}" is not in the polynomial. {suggestion(name, STANDARDISED)}')
        if given and (absent := [name for name in STANDARDISED if name not in given]):
            raise ValueError(f"it lacks {listing(absent)}. Give a mean and an sd for each.")
        return given

    @model_validator(mode="after")
    def _what_the_method_needs(self) -> Self:
        self.method = self.method or (
            "fragility" if self.fragility else "response_surface" if self.standardise else "bishop"
        )
        for method, key in (("response_surface", "standardise"), ("fragility", "fragility")):
            if self.method == method and not getattr(self, key):
                raise ValueError(f'the method "{method}" needs `{key}`. Add it.')
            if self.method != method and getattr(self, key):
                raise ValueError(f'`{key}` is not used by the method "{self.method}". Remove one of them.')
        return self


class Measure(Settings):
    label: Text | None = None
    cost: NotNegative = 0.0
    cost_per_m: NotNegative = 0.0
    multiply: dict[VariableName, Positive] = Field(default_factory=dict)
    add: dict[VariableName, float] = Field(default_factory=dict)
    at_least: dict[VariableName, float] = Field(default_factory=dict)
    at_most: dict[VariableName, float] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _does_and_costs_something(self) -> Self:
        if not (self.multiply or self.add or self.at_least or self.at_most):
            raise ValueError("it changes nothing. Give `add`, `multiply`, `at_least` or `at_most`.")
        if not (self.cost or self.cost_per_m):
            raise ValueError("it costs nothing. Give `cost_per_m`, or `cost` for each section.")
        return self


class Investment(Settings):
    budget: Positive
    years: Annotated[int, Field(ge=1, le=200)] = 5


class LeveeSettings(Settings):
    lines: Source
    sections: Annotated[list[Source], BeforeValidator(_several_sources)] = Field(default_factory=list)
    water_levels: Source
    losses: Source | None = None
    history: Source | None = None
    flooding: FloodingSettings | None = None
    section_length: Annotated[float, Field(ge=5)] = 200.0
    reverse: list[Text] = Field(default_factory=list)
    max_gap: NotNegative = 1.0
    max_offset: Positive = 1000.0
    water_level_model: Literal["weibull", "table"] = "weibull"
    variables: dict[VariableName, Spread] = Field(default_factory=dict)
    slip: Slip = Field(default_factory=Slip)
    sand_weight: Annotated[float, Field(ge=5, le=30)] = SAND_WEIGHT
    method: Literal["fast", "monte_carlo"] = "fast"
    samples: Annotated[int, Field(ge=1000, le=10**10)] | None = None
    target_cov: Annotated[float, Field(ge=0.001, le=0.5)] = 0.02
    design_return_period: Annotated[float, Field(gt=1)] = 100.0
    currency: str = ""
    measures: dict[str, Measure] = Field(default_factory=dict)
    investment: Investment | None = None
    as_published: bool = False

    @field_validator("variables")
    @classmethod
    def _usable_variables(cls, variables: Mapping[str, Spread]) -> Mapping[str, Spread]:
        for name, spread in variables.items():
            if spread.mean is not None and (fault := implausible(name, spread.mean)):
                raise ValueError(f"{name}: {fault}")
            if fault := unusable_spread(name, spread.distribution, bool(spread.sd or spread.cov)):
                raise ValueError(f"{name}: {fault}")
        return variables

    @model_validator(mode="after")
    def _keys_that_go_together(self) -> Self:
        if self.samples and self.method != "monte_carlo":
            raise ValueError('`samples` is for method = "monte_carlo". Set that, or use `target_cov`.')
        if self.losses and self.flooding:
            raise ValueError("`flooding` works out the `losses`, which are also given. Keep one of them.")
        if self.investment and not (self.measures and (self.losses or self.flooding)):
            raise ValueError("`investment` weighs `measures` against `losses` or `flooding`. Give both, or remove it.")
        return self

"""The [canal] section of a study."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from geo_risk.errors import suggestion
from geo_risk.settings import Fraction, NotNegative, Positive, Settings, Text
from geo_risk.sources.source import Source

COMPASS = ("north", "south", "east", "west")


class Tracks(Source):
    """AIS position reports, and the rules that pick passages from them. Speeds here are in m/s."""

    min_passages: Annotated[int, Field(ge=5)] = 20
    max_offset: Positive | None = None
    min_length: NotNegative | None = None
    days: Positive | None = None
    min_speed: Positive = 1.0
    max_speed: Positive = 15.0
    max_interval: Positive = 600.0


class Consequence(Settings):
    """A branch of the event tree.

    Its `probability` is given a grounding, or given the outcome that it comes `after`.
    """

    label: Text | None = None
    probability: Fraction
    after: Text | None = None
    cost: NotNegative = 0.0
    bearer: Text | None = None
    classes: Annotated[list[Text], BeforeValidator(lambda value: value if isinstance(value, list) else [value])] = (
        Field(default_factory=list)
    )


class Costs(Settings):
    """For a km of canal: of a m of width, of a m of depth, and of a km more of radius."""

    widen: Positive | None = None
    deepen: Positive | None = None
    ease: Positive | None = None
    budget: Positive | None = None
    life_years: Positive = 50.0
    discount_rate: Fraction = 0.04

    @model_validator(mode="after")
    def _prices_something(self) -> Self:
        if not (self.widen or self.deepen or self.ease):
            raise ValueError("it prices no works. Give `widen`, `deepen` or `ease`.")
        return self


class CanalSettings(Settings):
    centerline: Source
    sections: Source
    fleet: Source
    banks: Source | None = None
    banks_are: Literal["land", "water"] | None = None
    tracks: Tracks | None = None
    start: Any = None
    start_km: float = 0.0
    max_gap: NotNegative = 1.0
    segment_length: Annotated[float, Field(ge=10)] = 1000.0
    max_surface_width: Positive = 400.0
    bend_length: Annotated[float, Field(ge=50)] = 1000.0
    straight_radius: Annotated[float, Field(ge=100)] = 20_000.0
    turn_length: Positive = 1000.0
    leeway: Fraction = 0.02
    rudder_angle: Annotated[float, Field(ge=1, le=90)] = 20.0
    forward_share: Fraction | None = None
    avoidance_failure: Annotated[Fraction, Field(gt=0)] | None = None
    groundings: Annotated[int, Field(ge=0)] | None = None
    years: Positive | None = None
    allowable: Annotated[Fraction, Field(gt=0)] | None = None
    max_widening: Positive = 2000.0
    max_deepening: Positive = 30.0
    outcomes: dict[str, Consequence] = Field(default_factory=dict)
    costs: Costs | None = None
    currency: str = ""
    as_published: bool = False

    @field_validator("start")
    @classmethod
    def _an_end(cls, value: Any) -> Any:
        is_point = (
            isinstance(value, list | tuple) and len(value) == 2 and all(type(each) in {int, float} for each in value)
        )
        if not (is_point or value in (None, *COMPASS)):
            raise ValueError('it names no end. Write "north", "south", "east" or "west", or [longitude, latitude].')
        return value

    @field_validator("outcomes")
    @classmethod
    def _a_tree(cls, outcomes: dict[str, Consequence]) -> dict[str, Consequence]:
        for key, outcome in outcomes.items():
            above = outcome.after
            for _ in outcomes:
                if above is not None and above not in outcomes:
                    raise ValueError(
                        f'"{above}" is not an outcome, so nothing comes after it. {suggestion(above, outcomes)}'
                    )
                above = above and outcomes[above].after
            if above:
                raise ValueError(f'"{key}" comes after a loop of outcomes. Remove an `after`.')
        return outcomes

"""The [drought] section of a study."""

import datetime
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from geo_risk.drought.faulttree.compiler import MAX_NODES
from geo_risk.settings import FilePath, Fraction, Settings, Text
from geo_risk.sources.source import Source


def _ordered_pair(pair: list[Any]) -> list[Any]:
    if len(pair) != 2 or pair[0] > pair[1]:
        raise ValueError(f"{pair} is not a range. Write two values, the lower first.")
    return pair


def _date_as_text(value: Any) -> Any:
    return str(value) if isinstance(value, datetime.date) else value


class DryYear(Settings):
    """A year is dry when its rain over `months` falls below one kind of threshold."""

    months: list[Annotated[int, Field(ge=1, le=12)]] = Field(default_factory=lambda: list(range(1, 13)))
    amount_mm: Annotated[float, Field(gt=0)] | None = None
    share_of_normal: float | None = None
    quantile: Fraction | None = None
    normal_years: Annotated[list[int], AfterValidator(_ordered_pair)] | None = None

    @field_validator("months")
    @classmethod
    def _one_season(cls, months: list[int]) -> list[int]:
        new_years = sum(later <= earlier for earlier, later in pairwise(months))
        if not months or new_years > 1 or (new_years and months[-1] >= months[0]):
            raise ValueError(f"{months} is not one season. List each month once, in order, such as [11, 12, 1, 2].")
        return months

    @field_validator("share_of_normal")
    @classmethod
    def _plausible_share(cls, share: float | None) -> float | None:
        if share is not None and not 0 < share <= 2:
            raise ValueError(f"{share:g} is not a share of the normal rain. Is it a percentage? Write 0.8 for 80%.")
        return share

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if sum(each is not None for each in (self.amount_mm, self.share_of_normal, self.quantile)) != 1:
            raise ValueError("a dry year needs one threshold. Give one of amount_mm, share_of_normal and quantile.")
        if self.normal_years and self.amount_mm:
            raise ValueError("an amount does not depend on the normal. Remove normal_years.")
        return self


class Event(Settings):
    label: Text | None = None
    area: Text | None = None
    group: Text | None = None
    range: Annotated[list[Fraction], AfterValidator(_ordered_pair)] | None = None
    probability: Fraction | None = None
    column: Text | None = None
    raster: Source | None = None
    rainfall: DryYear | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_probability(cls, value: Any) -> Any:
        return {"probability": value} if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if len(self.origins) > 1:
            raise ValueError(f"it has both {' and '.join(self.origins[:2])}. Keep one of them.")
        if self.range and self.rainfall:
            raise ValueError("the record decides when this event occurs, so it has no range. Remove `range`.")
        return self

    @property
    def origins(self) -> list[str]:
        return [key for key in ("probability", "column", "raster", "rainfall") if getattr(self, key) is not None]


class Gate(Settings):
    expression: str
    label: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_expression(cls, value: Any) -> Any:
        return {"expression": value} if isinstance(value, str) else value


class Group(Settings):
    correlation: Fraction


class Rainfall(Source):
    """`zones` is the polygon layer that a table is keyed to. `start` and `step` date a raster's bands."""

    zones: Source | None = None
    start: Annotated[Text, BeforeValidator(_date_as_text)] | None = None
    step: Literal["day", "month", "year"] | None = None


class DroughtSettings(Settings):
    basins: Source
    rivers: Source | None = None
    rainfall: Rainfall | None = None
    tree: FilePath | None = None
    gates: dict[str, Gate] = Field(default_factory=dict)
    events: dict[str, Event] = Field(default_factory=dict)
    groups: dict[str, Group] = Field(default_factory=dict)
    top: Text | None = None
    per_area: bool = False
    focus: Text | None = None
    samples: Annotated[int, Field(ge=0, le=2**20)] | None = None
    listed_sets: Annotated[int, Field(ge=1, le=100_000)] = 100
    max_nodes: Annotated[int, Field(ge=1, le=500_000_000)] = MAX_NODES
    as_published: bool = False

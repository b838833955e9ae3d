"""The [lifeline] section of a study."""

import datetime
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from geo_risk.settings import FilePath, Fraction, NotNegative, Positive, Settings, Text
from geo_risk.sources.source import Source

# Without a `start`, times are counted from a Monday's midnight.
NO_DATE = datetime.datetime(2001, 1, 1)


def _factors(count: int, what: str) -> AfterValidator:
    def check(factors: list[float]) -> list[float]:
        if len(factors) != count or not any(factors):
            raise ValueError(f"it needs {count} factors, not all 0. Give one for each {what}.")
        return factors

    return AfterValidator(check)


def _local_time(value: Any) -> Any:
    """A time zone is dropped, since shifts and habits go by the clock on the spot."""
    if isinstance(value, str | datetime.date):
        try:
            return datetime.datetime.fromisoformat(str(value)).replace(tzinfo=None)
        except ValueError:
            raise ValueError(f'"{value}" is not a date and time. Write it as 2030-01-17T05:46:00.') from None
    return value


ByHour = Annotated[list[NotNegative], _factors(24, "hour, from midnight")]


class Intensity(Source):
    """A raster, or one `value` for everywhere."""

    path: Any = None
    value: NotNegative | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_number(cls, value: Any) -> Any:
        return {"value": value} if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if (self.value is None) == (self.path is None) or (self.path is None and self.model_fields_set != {"value"}):
            raise ValueError("give either one number, or the `path` of a raster.")
        return self


class Shaking(Settings):
    shakemap: FilePath | None = None
    pgv_cm_s: Intensity | None = None
    pga_g: Intensity | None = None
    pgd_m: Intensity | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_path(cls, value: Any) -> Any:
        return {"shakemap": value} if isinstance(value, str) else value


class Japanese(Settings):
    a: Positive
    v0: NotNegative
    b: Positive


class MaterialSettings(Settings):
    k1: NotNegative | None = None
    k2: NotNegative | None = None
    ductile: bool | None = None
    cp: NotNegative | None = None


class WaterSource(Settings):
    needs: Literal["power", "nothing"] | None = None
    backup_h: NotNegative | None = None
    pumped: bool | None = None
    capacity_m3_day: Positive | None = None
    storage_m3: NotNegative | None = None


class PowerSource(Settings):
    needs: Literal["water", "nothing"] | None = None
    backup_h: NotNegative | None = None
    capacity_mw: Positive | None = None


class SystemSettings(Settings):
    nodes: Source | None = None
    links: Source | None = None
    areas: Source | None = None
    source_kinds: list[Text] = Field(default_factory=lambda: ["source"])
    snap_m: NotNegative = 1.0
    max_distance_m: Positive | None = None
    crew: Positive
    repair_rate: Positive
    delay_h: Annotated[float, Field(ge=0, le=87_660)] = 0.0
    work_by_hour: ByHour | None = None
    work_by_month: Annotated[list[NotNegative], _factors(12, "month, from January")] | None = None
    road_access: list[list[NotNegative]] = Field(default_factory=list)
    switching_h: Annotated[float, Field(ge=0, le=87_660)] | None = None
    strategy: Literal["own", "even", "damage", "population", "trunk_first", "searched", "searched_deadline"] = "own"
    relation: str | None = None
    japanese: Japanese | None = None
    demand_by_hour: ByHour | None = None
    backup_h: NotNegative = 0.0

    @field_validator("road_access")
    @classmethod
    def _steps(cls, steps: list[list[float]]) -> list[list[float]]:
        if any(len(each) != 2 or each[1] > 1 for each in steps) or any(a[0] >= b[0] for a, b in pairwise(steps)):
            raise ValueError(
                "it is not a table of access. Write rising hours with factors up to 1, as in [[0, 0.3], [72, 1]]."
            )
        if steps and not steps[-1][1]:
            raise ValueError("the roads never open. End it with a factor above 0.")
        return steps

    @model_validator(mode="after")
    def _what_the_relation_needs(self) -> Self:
        self.relation = self.relation or ("japanese" if self.japanese else None)
        if (self.relation == "japanese") != bool(self.japanese):
            raise ValueError(
                'relation = "japanese" and the table `japanese`, with a, v0 and b, go together. Give both.'
            )
        return self


class Water(SystemSettings):
    other: ClassVar[str] = "power"
    network: Source | None = None
    relation: Literal["given", "expected", "ala", "hazus", "japanese"] | None = None
    materials: dict[str, MaterialSettings] = Field(default_factory=dict)
    sources: dict[str, WaterSource] = Field(default_factory=dict)
    needs: Literal["power"] | None = None
    pumped: bool = False
    demand_m3_day: Positive | None = None
    leak_m3_day: NotNegative = 0.0
    tanker_litres_day: NotNegative = 0.0
    tanker_by_hour: ByHour | None = None
    litres_per_person_day: Positive = 300.0

    @model_validator(mode="after")
    def _one_network(self) -> Self:
        if bool(self.network) == bool(self.nodes and self.links) or (self.network and (self.nodes or self.links)):
            raise ValueError("it needs one network. Give `nodes` and `links`, or else an EPANET file as `network`.")
        return self


class Power(SystemSettings):
    other: ClassVar[str] = "water"
    nodes: Source
    links: Source
    relation: Literal["given", "expected", "hazus", "japanese"] | None = None
    circuits_per_km: Positive | None = None
    anchored: bool = False
    sources: dict[str, PowerSource] = Field(default_factory=dict)
    needs: Literal["water"] | None = None
    demand_mw: Positive | None = None


class LifelineSettings(Settings):
    meshes: Source | None = None
    mesh_size_m: Annotated[float, Field(ge=20, le=100_000)] = 500.0
    population: Source | None = None
    shaking: Shaking = Field(default_factory=Shaking)
    water: Water | None = None
    power: Power | None = None
    start: Annotated[datetime.datetime, BeforeValidator(_local_time)] | None = None
    workers_by_hour: ByHour | None = None
    workers_by_weekday: Annotated[list[NotNegative], _factors(7, "day, from Monday")] | None = None
    realisations: Annotated[int, Field(ge=2, le=10_000)] = 500
    report_days: Annotated[list[Positive], Field(max_length=20)] = Field(default_factory=lambda: [3.0, 7.0, 30.0])
    deadline_days: Annotated[float, Field(gt=0, le=3650)] | None = None
    deadline_share: Annotated[Fraction, Field(gt=0)] = 0.9
    confidence: Annotated[Fraction, Field(gt=0)] = 0.9
    search_trials: Annotated[int, Field(ge=0, le=1_000_000)] | None = None
    as_published: bool = False

    @property
    def systems(self) -> dict[str, Water | Power]:
        return {name: each for name, each in (("water", self.water), ("power", self.power)) if each}

    @property
    def days(self) -> list[float]:
        return sorted({f"{day:g}": day for day in (*self.report_days, *filter(None, [self.deadline_days]))}.values())

    @model_validator(mode="after")
    def _keys_that_go_together(self) -> Self:
        if not self.systems:
            raise ValueError("it has no system. Add [lifeline.water], [lifeline.power] or both.")
        dated = [
            key for each in (self, *self.systems.values()) for key in sorted(each.model_fields_set) if "_by_" in key
        ]
        if dated and not self.start:
            raise ValueError(
                f"`{dated[0]}` needs to know when the earthquake strikes. Add start = 2030-01-17T05:46:00."
            )
        if self.meshes and "mesh_size_m" in self.model_fields_set:
            raise ValueError("`mesh_size_m` is for meshes that are generated. Remove it, or remove `meshes`.")
        if not self.deadline_days and any(each.strategy == "searched_deadline" for each in self.systems.values()):
            raise ValueError('the strategy "searched_deadline" needs `deadline_days`. Add it.')
        return self

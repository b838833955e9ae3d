"""The [levee.flooding] section of a study."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from geo_risk.settings import NotNegative, Positive, Settings
from geo_risk.sources.source import Source


class FloodingSettings(Settings):
    terrain: Source
    assets: Source
    curves: Source | None = None
    river: Source | None = None
    cell_size: Annotated[float, Field(ge=0.5)] | None = None
    roughness: Annotated[float, Field(ge=0.01, le=1)] = 0.06
    breach_width: Annotated[float, Field(gt=0, le=5000)] = 50.0
    breach_spacing: Positive | None = None
    hydrograph: Literal["constant", "triangular"] = "triangular"
    hydrograph_table: Source | None = None
    duration_h: Annotated[float, Field(gt=0, le=2400)] | None = None
    after_h: Annotated[NotNegative, Field(le=2400)] = 0.0
    return_periods: list[Annotated[float, Field(ge=1, le=1e9)]] = Field(default_factory=list, max_length=100)
    mesh_size: Annotated[float, Field(ge=10)] | None = None
    mapped_floods: Annotated[int, Field(ge=0, le=20)] = 3

    @model_validator(mode="before")
    @classmethod
    def _a_table_as_the_hydrograph(cls, content: Any) -> Any:
        given = content.get("hydrograph", "") if isinstance(content, Mapping) else ""
        if isinstance(given, str) and "." not in given:
            return content
        return {key: value for key, value in content.items() if key != "hydrograph"} | {"hydrograph_table": given}

"""Risk maps for hazard planners. The public names are these and those that each analysis's package exports."""

from typing import TYPE_CHECKING, Any

from geo_risk.errors import InputError

if TYPE_CHECKING:
    from geo_risk.pipeline import Results, check, run

__all__ = ["InputError", "Results", "check", "run"]


def __getattr__(name: str) -> Any:
    # The GIS libraries take a second to import, and `--help` needs none of them.
    if name in __all__:
        from geo_risk import pipeline

        return getattr(pipeline, name)
    if name == "__version__":
        from importlib.metadata import version

        return version("geo-risk")
    raise AttributeError(f"module 'geo_risk' has no attribute '{name}'")

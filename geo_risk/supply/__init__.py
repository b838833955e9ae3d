"""Supply: reliability of water on river reaches, by probability matrices (Ikebuchi, Kojiri and Takemura)."""

from typing import TYPE_CHECKING, Any

from geo_risk.supply.indices import record_indices

if TYPE_CHECKING:
    from geo_risk.supply.conditional import conditional_matrices

__all__ = ["conditional_matrices", "record_indices"]


def __getattr__(name: str) -> Any:
    # This one reads layers, and the GIS libraries are slow to import.
    if name == "conditional_matrices":
        from geo_risk.supply.conditional import conditional_matrices

        return conditional_matrices
    raise AttributeError(f"module 'geo_risk.supply' has no attribute '{name}'")

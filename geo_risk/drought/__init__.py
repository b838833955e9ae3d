"""Drought: fault trees on basin areas (Ikebuchi, Shiramura and Miyakawa)."""

from geo_risk.drought.faulttree.tree import FaultTree, Importances

__all__ = ["FaultTree", "Importances"]

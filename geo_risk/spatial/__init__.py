"""Geometry and topology that more than one analysis can use."""

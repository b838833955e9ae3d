"""Writes a report as files. It knows layers, fields and charts, and no hazard."""

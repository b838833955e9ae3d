"""Exact fault-tree analysis on arrays of probabilities. Knows nothing of maps or of drought."""

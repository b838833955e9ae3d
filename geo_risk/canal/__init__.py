"""Canal: ship grounding on segments of a centreline (Kuroda, Yoshida, Itoh and Inoue)."""

from geo_risk.canal.bends import bend_radii
from geo_risk.canal.entries import Channel, Ships, entries_per_km

__all__ = ["Channel", "Ships", "bend_radii", "entries_per_km"]

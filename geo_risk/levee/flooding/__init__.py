"""Breach flooding: from terrain and assets to each section's losses, and the floodplain's risk."""

"""The limits on what is read. docs/limits.md states them."""

from geo_risk.errors import TooLargeError

GB = 10**9
MOST_FILES = 100_000
MOST_BYTES = 100 * GB
# For files that are held in memory whole.
MOST_TEXT_BYTES, MOST_XML_BYTES = 2 * GB, GB
# Past a gigabyte, real data shrink less than this in a zip. Padding shrinks a thousandfold.
MOST_ZIP_RATIO = 200
MOST_FEATURES, MOST_PARQUET_VALUES = 20_000_000, 2_000_000_000
MOST_NESTING, MOST_XML_TAGS = 200, 50_000_000
MOST_RASTER_SIDE, MOST_BANDS, MOST_RASTER_VALUES = 2_000_000, 40_000, 10**12
MOST_VALUES_READ, MOST_VALUES_AT_ONCE = 20_000_000_000, 500_000_000


def check_count(count: float, most: int, things: str, remedy: str) -> None:
    if count > most:
        raise TooLargeError(f"it has {count:,.0f} {things}, past the limit of {most:,}. {remedy}")


def check_size(size: int, most: int, remedy: str, state: str = "") -> None:
    if size > most:
        raise TooLargeError(f"it is {size / GB:,.1f} GB{state}, past the limit of {most / GB:,.3g} GB. {remedy}")

"""Checks a classic NetCDF file against its own header.

The NetCDF library reads the missing end of a broken download as zeros, which would be a drought. A damaged count in the
header can make it abort.
"""

import math
from pathlib import Path
from typing import BinaryIO

from geo_risk.errors import InputError

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


class _Header:
    def __init__(self, stream: BinaryIO, size: int) -> None:
        self._stream, self._size = stream, size
        version = stream.read(4)[3]
        self._count_bytes, self._place_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def _bytes(self, count: int) -> bytes:
        if self._stream.tell() + count > self._size:
            raise EOFError
        return self._stream.read(count)

    def _number(self, width: int = 0) -> int:
        return int.from_bytes(self._bytes(width or self._count_bytes))

    def _entries(self) -> range:
        self._bytes(4)
        return range(self._number())

    def _name(self) -> None:
        if not 0 < (length := self._number()) <= 256:
            raise ValueError
        self._bytes(_padded(length))[:length].decode()

    def _attributes(self) -> None:
        for _ in self._entries():
            self._name()
            self._bytes(_padded(_TYPE_BYTES[self._number(4)] * self._number()))

    def data_end(self) -> int:
        """Return how long the file must be."""
        records, lengths = self._number(), []
        # A file that was streamed does not state its number of records.
        records = 0 if records == 256**self._count_bytes - 1 else records
        for _ in self._entries():
            self._name()
            lengths.append(self._number())
        self._attributes()
        variables = [self._variable(lengths) for _ in self._entries()]
        in_record = [size for _, size, repeats in variables if repeats]
        step = sum(map(_padded, in_record) if in_record[1:] else in_record)
        ends = (
            start + size + repeats * (records - 1) * step
            for start, size, repeats in variables
            if records or not repeats
        )
        return max(ends, default=0)

    def _variable(self, lengths: list[int]) -> tuple[int, int, bool]:
        """Return where it starts, its bytes, and whether it has so many in every record."""
        self._name()
        if (rank := self._number()) > 1024:
            raise ValueError
        shape = [lengths[self._number()] for _ in range(rank)]
        self._attributes()
        size = _TYPE_BYTES[self._number(4)] * math.prod(filter(None, shape))
        self._number()
        return self._number(self._place_bytes), size, 0 in shape


def _padded(size: int) -> int:
    return size + -size % 4


def check_netcdf(path: Path) -> None:
    size = path.stat().st_size
    try:
        with path.open("rb") as stream:
            needed = _Header(stream, size).data_end()
    except (EOFError, LookupError, ValueError):
        raise InputError("its NetCDF header is damaged. Download or copy it again.") from None
    if size < needed:
        raise InputError(f"it is cut short, with {size:,} of its {needed:,} bytes. Download or copy it again.")

"""Streams a text table that is too large to hold as text."""

import codecs
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from geo_risk.errors import InputError, listing, located
from geo_risk.sources.files import File
from geo_risk.sources.source import FileSource
from geo_risk.sources.tables import csv_layout
from geo_risk.sources.text import decode, detect_encoding, widened
from geo_risk.sources.values import name_key

_HEAD_BYTES, _BLOCK_BYTES = 2**18, 2**24
# A plain search of the file is quickest in pieces that stay in the processor's cache.
_SEARCH_BYTES = 2**16


def csv_batches(
    file: File,
    source: FileSource,
    wanted: Collection[str],
    warn: Callable[[str], None],
    dropped: Counter[str],
    only: Collection[str] | None,
) -> Iterator[pd.DataFrame]:
    """Yield rows as text, with `only` the columns of those name keys.

    Rows of another length are counted in `dropped`.
    """

    def skip(row: csv.InvalidRow) -> str:
        if row.text.strip(" \t;|,"):
            dropped["uneven"] += 1
        return "skip"

    with located(file.label):
        encoding, text = _head(file, source)
        separator, rows, header = csv_layout(text, source, wanted, warn)
        names = [name.strip() or f"column_{number + 1}" for number, name in enumerate(rows[header])]
        kept = [name for name in names if only is None or name_key(name) in only]
        if repeated := [name for name, count in Counter(kept).items() if count > 1]:
            raise InputError(f"the header has {listing(repeated)} more than once. Give each column its own name.")
        # A cell of the title or the header may run over several lines, and Arrow skips lines.
        lines = sum(1 + "".join(row).count("\n") for row in rows[: header + 1])
        quote = _quote(file, "".join(text.split("\n")[lines - 1 : lines]))
        try:
            with (
                csv.open_csv(
                    file.path,
                    csv.ReadOptions(block_size=_BLOCK_BYTES, skip_rows=lines, column_names=names, encoding=encoding),
                    csv.ParseOptions(delimiter=separator, quote_char=quote, invalid_row_handler=skip),
                    csv.ConvertOptions(
                        column_types=dict.fromkeys(names, pa.large_string()),
                        include_columns=kept,
                        null_values=[""],
                        strings_can_be_null=True,
                    ),
                ) as stream,
                ThreadPoolExecutor(1) as reading,
            ):
                # Arrow parses the next block while the caller works on this one.
                coming = reading.submit(next, stream, None)
                while (batch := coming.result()) is not None:
                    coming = reading.submit(next, stream, None)
                    frame = batch.to_pandas()
                    if batch.num_columns and batch.column(0).null_count:
                        frame = frame.dropna(how="all")
                    yield from [frame] * bool(len(frame))
        except (pa.ArrowInvalid, UnicodeError) as error:
            raise InputError(f"it cannot be read as a table ({error}). Check its `encoding` and its quotes.") from None


def _quote(file: File, header: str) -> str | bool:
    """A ship's name may hold a lone quote, which would swallow the rows after it. Quotes then mean nothing."""
    with file.path.open("rb") as stream:
        while block := stream.read(_SEARCH_BYTES) + stream.readline():
            if b'"' in block:
                signs = np.frombuffer(block, np.uint8)
                lines = np.searchsorted(np.flatnonzero(signs == ord("\n")), np.flatnonzero(signs == ord('"')))
                if (odd := np.flatnonzero(np.bincount(lines) % 2)).size and '"' in header:
                    line = block.split(b"\n")[odd[0]][:80].decode(errors="replace")
                    raise InputError(f"a row has a quote that is not closed: {line}… Remove that quote.")
                if odd.size:
                    return False
    return '"'


def _head(file: File, source: FileSource) -> tuple[str, str]:
    """Return the encoding as Arrow names it, and the first lines."""
    with file.path.open("rb") as stream:
        content = stream.read(_HEAD_BYTES)
    if len(content) == _HEAD_BYTES and not content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content[: max(content.rfind(b"\n"), content.rfind(b"\r")) + 1]
    encoding = source.encoding or detect_encoding(content)
    return "utf8" if encoding.startswith("utf-8") else widened(encoding), decode(content, encoding).replace(
        "\r\n", "\n"
    ).replace("\r", "\n")

"""Packs the page's data into one short text, which `unpack.js` reads."""

import base64
import json
import zlib
from typing import Any

import numpy as np


def packed(data: Any) -> str:
    """Return JSON-like data, with arrays of whole numbers or of text in it, as deflated bytes in base 64.

    The JSON comes first, after its length. Each array stands there as its place in the bytes that follow, and equal
    arrays are stored once.
    """
    body, places = bytearray(), dict[bytes, int]()

    def stored(array: np.ndarray) -> dict[str, list[int]]:
        width, content = _as_bytes(array)
        if content not in places:
            places[content] = len(body)
            body.extend(content)
        return {"$": [places[content], len(content), width]}

    head = json.dumps(data, default=stored, separators=(",", ":"), allow_nan=False).encode()
    return base64.b64encode(zlib.compress(len(head).to_bytes(4, "little") + head + body, 5)).decode()


def _as_bytes(array: np.ndarray) -> tuple[int, bytes]:
    """Return the bytes that each number takes, or 0 for text, and the content."""
    if array.dtype.kind not in "iub":
        return 0, json.dumps(array.tolist(), separators=(",", ":")).encode()
    # With the sign in the lowest bit, and all low bytes before the high ones, small numbers leave long runs of zeros.
    numbers = array.astype(np.int32)
    folded = ((numbers << 1) ^ (numbers >> 31)).astype("<u4")
    width = max(1, (int(folded.max(initial=0)).bit_length() + 7) // 8)
    return width, folded.view(np.uint8).reshape(-1, 4)[:, :width].T.tobytes()

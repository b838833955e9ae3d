"""Decodes text files. Encoding detectors fail on short Japanese files, so this goes by evidence."""

import codecs
import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from geo_risk.errors import InputError

_BOMS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE = r"[\u2460-\u24ff\u3000-\u30ff\u3200-\u9fff\uf900-\ufaff\uff01-\uff5e]"
# Western text read as cp932 gives lone odd characters, mostly inside Latin words.
_JAPANESE = re.compile(rf"{_WIDE}{{2,}}|[\uff66-\uff9f]{{3,}}|(?<![A-Za-z]){_WIDE}(?![A-Za-z])")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")


def widened(encoding: str) -> str:
    """Files that say Shift JIS are nearly always Windows' superset, which adds ① and 髙."""
    return "cp932" if encoding == "shift_jis" else encoding


def detect_encoding(content: bytes) -> str:
    """Return the encoding that a byte-order mark states, else UTF-8, cp932 or cp1252."""
    for mark, encoding in _BOMS:
        if content.startswith(mark):
            return encoding
    if _decoded(content, "utf-8") is not None:
        return "utf-8"
    japanese, western = _decoded(content, "cp932"), _decoded(content, "cp1252")
    if japanese is not None:
        plausible = len(_NOT_ASCII.findall("".join(_JAPANESE.findall(japanese))))
        if western is None or 2 * plausible > len(_NOT_ASCII.findall(japanese)):
            return "cp932"
    if western is None:
        raise InputError("its text is not UTF-8, cp932 or cp1252. Name its `encoding`, or save it as UTF-8.")
    return "cp1252"


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def guess_note(encoding: str) -> str | None:
    """Return a warning if `encoding` can only have been inferred."""
    if encoding in {"cp932", "cp1252"}:
        return f"it states no encoding and was read as {encoding}. If names look wrong, set `encoding`."
    return None


def decode(content: bytes, encoding: str) -> str:
    """Return the text, without a byte-order mark or the Ctrl-Z that old programs end a file with."""
    try:
        text = content.decode(widened(encoding)).lstrip("\ufeff").removesuffix("\x1a")
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(f"line {line} is not {encoding} text. Correct `encoding`, or save it as UTF-8.") from None
    if "\0" in text:
        raise InputError("it is not plain text, or is UTF-16 with no mark. Name its `encoding`, or save it as UTF-8.")
    return text


def parse_xml(content: bytes) -> Element:
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", content)
    try:
        encoding = codecs.lookup(declared[1].decode()).name if declared else detect_encoding(content)
        return ElementTree.fromstring(decode(content, encoding))
    except DefusedXmlException:
        raise InputError("it defines XML entities, which are never expanded. Write their text in place.") from None
    except (ParseError, LookupError) as error:
        raise InputError(f"it is not well-formed XML ({error}). Correct it, or export it again.") from None

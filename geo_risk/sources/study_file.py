"""Reads a study file's TOML, and explains the mistakes that editors and Windows bring into it."""

import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from geo_risk.errors import InputError, TooLargeError, located
from geo_risk.sources.text import decode, detect_encoding, guess_note

MOST_BYTES, MAX_DEPTH = 10_000_000, 30
# The time that tomllib takes grows with the square of a key's length.
_LONG_KEY = re.compile(
    rf"""(?:^|[{{,])[ \t\[]{{0,99}}+(?:(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{MAX_DEPTH}}}""",
    re.M,
)
# What a line that is not TOML holds, and the remedy.
_SLIPS = {
    "[“”„‘’＂]": "Type straight quotes, \" or ': a word processor has curled these.",
    r"\\": "In a Windows path, write / for \\, or put the path in single quotes.",
    "[\u00a0\u3000\u200b]": "The line has a wide, no-break or invisible space. Type its spaces again.",
    "[！-～−–]": "The line has a full-width sign or a dash. Type it as plain ASCII.",
    r"= *-?[0-9][0-9.]*(?:[, ][0-9]|%)": "Write numbers as 1250.5, with no thousands marks and no %.",
    r"= *-?\.[0-9]": "Write a 0 before the point.",
    r"= *0[0-9]": "Put a code with leading zeros in quotes.",
    r"= *(?:True|False|TRUE|FALSE)\b": "Write true or false in small letters.",
    r"= *(?!true|false)[^\W\d]": "Put text in quotes.",
}


def read_study_file(path: Path, warn: Callable[[str], None]) -> dict[str, Any]:
    with located(str(path)):
        text = _text(path, warn)
        if _LONG_KEY.search(text):
            raise _too_deep()
        try:
            return tomllib.loads(text)
        except RecursionError:
            raise _too_deep() from None
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"it is not valid TOML: {error}. {_remedy(text, str(error))}") from None
        except ValueError:
            raise InputError("it has a number with thousands of digits. Correct it.") from None


def _text(path: Path, warn: Callable[[str], None]) -> str:
    try:
        with path.open("rb") as stream:
            content = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"it cannot be read ({error.strerror}). Give the path of a study file; `geo-risk init` makes one."
        ) from None
    if len(content) > MOST_BYTES:
        raise TooLargeError(f"it is over {MOST_BYTES // 10**6} MB, the most for a study. Put its tables in files.")
    try:
        text = decode(content, encoding := detect_encoding(content))
    except InputError:
        raise InputError("it is not plain text in an encoding that is known. Save it as plain text in UTF-8.") from None
    if guess_note(encoding):
        warn(f"{path}: it is not UTF-8, and was read as {encoding}. If names look wrong, save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _remedy(text: str, error: str) -> str:
    lines, number = text.split("\n"), re.search(r"at line (\d+)", error)
    line = lines[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
    if "overwrite" in error or "twice" in error:
        return "This key or table is already given above. Keep one."
    return next((remedy for slip, remedy in _SLIPS.items() if re.search(slip, line[:1000])), "Correct it there.")


def _too_deep() -> TooLargeError:
    return TooLargeError(f"its tables and lists nest more than {MAX_DEPTH} deep. Check its brackets and dots.")


def check_shape(content: Any, depth: int = 0) -> None:
    """Refuse content that is nested too deeply, or holds a whole number beyond TOML's 64 bits."""
    if depth > MAX_DEPTH:
        raise _too_deep()
    if isinstance(content, int) and abs(content) >= 2**63:
        raise InputError("it has a whole number of 19 digits or more. Put a code in quotes, and write a size as 1e19.")
    for each in content.values() if isinstance(content, Mapping) else content if isinstance(content, list) else ():
        check_shape(each, depth + 1)

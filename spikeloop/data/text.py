"""Turns the bytes of a text file into text, whatever program saved it."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spikeloop.data.limits import check_limit
from spikeloop.support.errors import InputError

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN_SIGNS = "\xa0°µ²³€£§±·‰…\xd7\u2013\u2014\u2018\u2019\u201c\u201d"
UNKNOWN = "\ufffd"
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b]")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report a file that cannot be opened or read as bad input."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def read_bytes(path: Path, limit: int) -> bytes:
    with reading(path), path.open("rb") as file:
        check_limit(path, path.stat().st_size, limit, "bytes")
        # A pipe has no size, so it is read in pieces up to the limit.
        content = bytearray()
        while piece := file.read(2**20):
            content += piece
            check_limit(path, len(content), limit, "bytes")
    return bytes(content)


def unicode_encoding(content: bytes) -> str | None:
    """The Unicode encoding that the bytes show, or None if they are in some code page."""
    if marked := _marked_encoding(content):
        return marked
    start = content[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) // 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def decode(content: bytes, encoding: str, where: object) -> str:
    """Decode, letting a byte-order mark overrule `encoding`. Every line ends in a line feed."""
    encoding = _marked_encoding(content) or encoding
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"{where}: {encoding!r} is not a text encoding; try cp1252") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{where}, line {line}: this is not {encoding} text") from None
    if control := _CONTROL.search(text, 0, 4096):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{where}, line {line}: the control code {control[0]!r}; is this text?")
    # DOS tools end a file with Ctrl-Z.
    return re.sub("\r*\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def decode_western(content: bytes, where: object) -> str:
    """Decode as Windows-1252, with UNKNOWN for whatever does not look like Western text."""
    text = decode(content, "latin-1", where).encode("latin-1").decode("cp1252", "replace")
    return re.sub("[^\0-\x7f]+", lambda run: run[0] if _looks_western(run) else UNKNOWN, text)


def _looks_western(run: re.Match[str]) -> bool:
    """Western text has a few accents inside Latin words; other scripts give long runs."""
    letters = [character for character in run[0] if character not in _WESTERN_SIGNS]
    context = run.string[max(run.start() - 1, 0) : run.end() + 1]
    in_word = len(letters) < 2 or re.search("[A-Za-z]", context) is not None
    return len(letters) <= 3 and in_word and all(map(str.isalpha, letters))


def _marked_encoding(content: bytes) -> str | None:
    return next((name for mark, name in _MARKS if content.startswith(mark)), None)

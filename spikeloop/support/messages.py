"""What a user is told along the way. It goes to the logger `spikeloop`."""

import logging
import re
from collections.abc import Iterable, Sequence

LOGGER = logging.getLogger("spikeloop")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def inform(text: str) -> None:
    """What is going on. Only the command line shows it by default."""
    LOGGER.info("%s", text)


def inform_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    text = "; ".join(", ".join(map(str, row)) for row in (header, *rows))
    LOGGER.info("%s", text, extra={"table": (header, rows)})


def note(text: str) -> None:
    """An assumption, or something left out. It reaches stderr unless logging is set up."""
    LOGGER.warning("%s", text)


def warn(text: str) -> None:
    """A reason to doubt the result."""
    LOGGER.warning("%s", text, extra={"prefix": "warning: "})


def warned(warnings: Iterable[str]) -> list[str]:
    """Warn of each, and return them for the result."""
    texts = list(warnings)
    for text in texts:
        warn(text)
    return texts


def one_line(text: object) -> str:
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], str(text))

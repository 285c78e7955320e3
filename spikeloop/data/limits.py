"""The largest data that is read. Anything larger is refused before it is allocated."""

from spikeloop.support.errors import InputError

TEXT_BYTES = 2**30
ARRAY_BYTES = 2**31
ARRAYS = 100_000
EVENTS = 2**30
ROWS = 10_000_000
COLUMNS = 65_536
CELLS = 2**28
CHANNELS = 65_536
CLASSES = 1024


def check_limit(where: object, amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(f"{where}: {amount:,} {unit}, above the limit of {limit:,}")

"""Reads events from arrays without field names: a row for each event, a column for each field."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.events import Fields, RawEvents, join_fields
from spikeloop.support.errors import InputError
from spikeloop.support.messages import note

_PROBED_RECORDINGS = 200


def is_plain(recording: NDArray) -> bool:
    return recording.ndim == 2 and 2 <= recording.shape[1] <= 4 and recording.dtype.kind in "iuf"


def find_columns(recordings: Sequence[NDArray]) -> str | None:
    """The fields in column order, such as "xytp", if the values allow only one reading.

    Time is the column that never falls. Of two addresses, the first is called x.
    """
    probe = [one for one in recordings[:: len(recordings) // _PROBED_RECORDINGS + 1] if one.size]
    if not probe or not all(is_plain(one) and one.shape[1] == probe[0].shape[1] for one in probe):
        return None
    zeros = _may_hold_zeros(recordings)
    probe = [one[~_padding(one, zeros)] for one in probe]
    rises = np.all([np.all(one[1:] >= one[:-1], axis=0) for one in probe], axis=0)
    moves = np.any([np.any(one[1:] > one[:-1], axis=0) for one in probe], axis=0)
    events = np.concatenate(probe)
    is_binary = [np.isin(column, (-1, 0, 1)).all() for column in events.T]
    is_address = np.all((events >= 0) & (events == np.floor(events)), axis=0)
    times = np.flatnonzero(rises & moves & np.logical_not(is_binary))
    if len(times) != 1:
        return None
    others = [column for column in range(events.shape[1]) if column != times[0]]
    polarities = [column for column in others if is_binary[column] and len(others) > 1]
    addresses = [column for column in others if column not in polarities]
    if len(polarities) > 1 or len(addresses) > 2 or not np.take(is_address, addresses).all():
        return None
    names = {int(times[0]): "t"} | dict.fromkeys(polarities, "p")
    names |= zip(addresses, "xy", strict=False)
    return "".join(names[column] for column in sorted(names))


def read_plain(where: str, recordings: Sequence[NDArray], columns: str | None) -> RawEvents:
    if columns is None and (columns := find_columns(recordings)):
        note(f"{where}: read as recorded events, with the columns {', '.join(columns)}")
    if columns is None:
        raise InputError(
            f"{where}: recorded spikes need a row for each event, and the values do not tell which "
            "column is which; name them in order, as in --set data.event_columns=xytp"
        )
    padding, zeros = 0, _may_hold_zeros(recordings)

    def fields() -> Iterator[Fields]:
        nonlocal padding
        for index, one in enumerate(recordings):
            one = one if one.size else np.zeros((0, len(columns)), np.uint8)
            if not is_plain(one) or one.shape[1] != len(columns):
                raise InputError(
                    f"{where}, recording {index}: an array of shape {one.shape}, where recorded "
                    f"spikes are needed: a row of {', '.join(columns)} for each event"
                )
            events = one[~_padding(one, zeros)]
            padding += len(one) - len(events)
            yield dict(zip(columns, events.T, strict=True))

    raw = join_fields(fields(), where)
    if padding:
        note(f"{where}: {padding:,} rows of only 0, -1 or NaN are taken for padding")
    return replace(raw, columns=columns)


def _may_hold_zeros(recordings: Sequence[NDArray]) -> bool:
    """Only recordings of one length have been padded, and elsewhere such a row is an event."""
    return len({len(one) for one in recordings}) == 1 and len(recordings[0]) > 1


def _padding(recording: NDArray, zeros: bool) -> NDArray[np.bool_]:
    """Rows of NaN or -1, and those of `zeros` at either end, but for a single first one."""
    padding = np.all(np.isnan(recording) | (recording == -1), axis=1)
    if zeros:
        filled = np.flatnonzero(recording.any(axis=1))
        padding[filled.max(initial=-1) + 1 :] = True
        if len(filled) and filled[0] > 1:
            padding[: filled[0]] = True
    return padding

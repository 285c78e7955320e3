"""Where programs written for release 0.1.0 find `write_atomically`."""

from spikeloop.support.files import write_atomically

__all__ = ["write_atomically"]

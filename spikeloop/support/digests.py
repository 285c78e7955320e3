"""Digests for the keys of caches and stores."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

_SOURCE_SUFFIXES = (".py", ".v", ".vlt", ".cpp", ".yaml")


def digest_of(parts: Iterable[str | bytes]) -> str:
    """Each part is hashed with its length, so that no two lists run together."""
    digest = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="surrogatepass") if isinstance(part, str) else part
        digest.update(b"%d:" % len(data))
        digest.update(data)
    return digest.hexdigest()


def source_digest(*folders: str | Path) -> str:
    """Of every source file in and below these folders, wherever they are installed."""
    return digest_of(
        part
        for folder in map(Path, folders)
        for path in sorted(folder.rglob("*"))
        if path.suffix in _SOURCE_SUFFIXES and not path.name.startswith(".")
        for part in (path.relative_to(folder).as_posix(), path.read_bytes())
    )

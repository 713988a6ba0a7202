"""The files inside gzip and zip archives."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import IO, cast

from bandits.errors import InputError
from bandits.tables.limits import MAX_BYTES, within

DAMAGED = (EOFError, zlib.error, zipfile.BadZipFile)
"""What reading a broken archive raises, besides an `OSError`."""

ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"


def unpacked(file: IO[bytes], name: str) -> Iterator[tuple[IO[bytes], str]]:
    """Each file in an archive with its name, or else the file itself."""
    start = file.read(4)
    file.seek(0)
    if start.startswith(_GZIP):
        yield cast(IO[bytes], gzip.GzipFile(fileobj=file, mode="rb")), name
    elif start == ZIP and (parts := _members(file)) is not None:
        with zipfile.ZipFile(file) as archive:
            for part in parts:
                with archive.open(part) as member:
                    yield member, f"{name}/{part.filename}"
    else:
        yield file, name


def _members(file: IO[bytes]) -> list[zipfile.ZipInfo] | None:
    """The files of a zip archive that may be tables, or None if it is a workbook."""
    try:
        with zipfile.ZipFile(file) as archive:
            parts = archive.infolist()
    except zipfile.BadZipFile:
        raise InputError("it is not a readable xlsx workbook or zip archive") from None
    file.seek(0)
    if any(part.filename in ("[Content_Types].xml", "mimetype") for part in parts):
        return None
    parts = [part for part in parts if not part.is_dir() and not _is_clutter(part.filename)]
    if not parts:
        raise InputError("the archive holds no table")
    within(sum(part.file_size for part in parts), MAX_BYTES, "bytes")
    return sorted(parts, key=lambda part: part.filename)


def _is_clutter(name: str) -> bool:
    path = PurePosixPath(name.lower())
    return "__macosx" in path.parts or path.name.startswith((".", "readme", "license", "licence"))

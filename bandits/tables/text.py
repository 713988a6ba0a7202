"""A text file's bytes, within the limits and in UTF-8, whichever encoding it has."""

import codecs
import io
from typing import IO, Any

import numpy as np
import pyarrow as pa

from bandits.errors import InputError
from bandits.tables.limits import MAX_LINE_BYTES, within

HEAD = 4096
_BLOCK = 2**22
_FALLBACK = "bandits-windows-1252"
_MARKS = {  # UTF-32's marks come first, as one of them starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = "it is not text in UTF-8, UTF-16 or Windows-1252: save it as UTF-8 CSV"


def start_of(head: bytes) -> str:
    """The text that a file starts with, which is enough to tell its format."""
    start = head.decode(_encoding(head), "replace")
    if "\0" in start.partition("\n")[0] or start.count("\0") > HEAD / 10:
        raise InputError(_NOT_TEXT)
    return start


def load(file: IO[bytes], limit: int, unit: str, *, lines: bool = False) -> bytes:
    """All of a stream, which is refused as soon as it, or one of its `lines`, is too long."""
    held, line = io.BytesIO(), 0
    while block := file.read(_BLOCK):
        within(held.tell() + len(block), limit, unit)
        if lines:
            end = max(block.rfind(b"\n"), block.rfind(b"\r"))
            line = line + len(block) if end < 0 else len(block) - end
            within(line, MAX_LINE_BYTES, "bytes in a line")
        held.write(block)
    return held.getvalue()


def as_utf8(data: bytes) -> tuple[bytes, bool]:
    """Text with plain line ends and no byte-order mark or NULs; and whether any was cp1252."""
    encoding, legacy = _encoding(data[:HEAD]), False
    try:
        if encoding != "utf-8-sig":
            data = data.decode(encoding).encode()
        elif legacy := not _is_utf8(data):
            data = data.decode(encoding, _FALLBACK).encode()
    except UnicodeError:
        raise InputError(_NOT_TEXT) from None
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\0", b""), legacy


def as_arrow(data: bytes) -> Any:
    """`data` as the one value of an Arrow array, without a copy."""
    buffers = [None, pa.py_buffer(np.array([0, len(data)], np.int64)), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_binary(), 1, buffers)


def _is_utf8(data: bytes) -> bool:
    try:
        as_arrow(data).cast(pa.large_string())
    except pa.ArrowInvalid:
        return False
    return True


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 4:  # unmarked UTF-16: ASCII letters have one zero byte each
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    return "utf-8-sig"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Decode just the offending bytes, since a file joined from two may hold both encodings."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error(_FALLBACK, _as_windows_1252)


def arrow_reader(data: bytes) -> Any:
    """`data` for one of Arrow's readers, whose threads may outlive the call.

    A thread that lets go of Python's memory while the interpreter exits aborts the process, so
    Arrow gets a copy of its own. A large file is spared that: its threads end long before we do.
    """
    if len(data) > 2**26:
        return pa.BufferReader(data)
    own = pa.BufferOutputStream()
    own.write(data)
    return pa.BufferReader(own.getvalue())

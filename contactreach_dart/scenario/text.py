"""Reading a text file however an editor saved it."""

from __future__ import annotations

import codecs
import contextlib
import logging
import os
import re

from ..errors import InputError

MEBIBYTE = 2**20
MAX_TEXT_BYTES = 64 * MEBIBYTE  # hundreds of times the largest real URDF
SNIFFED_BYTES = 256  # enough to hold an XML declaration, and to tell the width of a character

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_DECLARATION = re.compile(rb"<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_WINDOWS_LETTERS = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_RESAVE = "Save it as UTF-8 text."

log = logging.getLogger(__name__)


def read_text(path: str | os.PathLike[str], limit: int = MAX_TEXT_BYTES) -> str:
    """A file's text, with no byte-order mark and with Unix line ends.

    Raises:
        InputError: If it cannot be read, is not text, or is longer than ``limit`` bytes.
    """
    name = os.fspath(path)
    text = _decode(read_bytes(name, limit), name)
    if "\0" in text:
        raise InputError("this is not a text file", _RESAVE, name)
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def narrow_text(content: bytes) -> bytes:
    """As `read_text`, for a large file whose words are ASCII: it stays bytes, so other letters are left as they are."""
    if wide := _wide_encoding(content):
        content = content.decode(wide, errors="replace").encode()
    content = content.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    return content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    """A file's content, refused without reading it all if it is longer than ``limit`` bytes."""
    name, content = os.fspath(path), bytearray()
    try:
        with open(name, "rb") as file:
            too_long = os.fstat(file.fileno()).st_size > limit
            while not too_long and (block := file.read(MEBIBYTE)):  # a pipe has no size to ask for
                content += block
                too_long = len(content) > limit
    except FileNotFoundError:
        raise InputError("no such file", "Check the path.", name) from None
    except IsADirectoryError:
        raise InputError("this is a folder", "Name a file.", name) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({getattr(error, 'strerror', error)})", "Check the path.", name) from None
    if too_long:
        raise InputError(f"larger than the limit of {limit / MEBIBYTE:g} MiB", "Check that it is the right file.", name)
    return bytes(content)


def _decode(content: bytes, name: str) -> str:
    if wide := _wide_encoding(content):
        try:
            return content.decode(wide)
        except UnicodeDecodeError:
            raise InputError(f"not valid {wide.upper()} text", _RESAVE, name) from None
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    content = content.removeprefix(codecs.BOM_UTF8)
    if declared := _DECLARATION.search(content[:SNIFFED_BYTES]):
        with contextlib.suppress(LookupError, UnicodeError):
            if "<?xml" in (text := content.decode(declared[1].decode())):
                return text
    if b"\0" not in content:
        log.warning("%s:%d: bytes that are not UTF-8 are read as Windows-1252. %s", name, line, _RESAVE)
    return content.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_LETTERS)


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its mark or else by where mostly Latin text has its zero bytes."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:SNIFFED_BYTES]
    zeros = tuple(2 * head[place::4].count(0) > len(head[place::4]) for place in range(4))
    by_zeros: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return by_zeros.get(zeros)

"""Bytes and text from a file, however it was saved."""

import codecs
import os
from pathlib import Path

from ..common import checks, limits
from ..common.errors import InputError

FileName = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or not str(path):
        raise checks.refuse("path", path, "must be a file's name")
    return Path(path)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"is past the limit of {limits.FILE_BYTES // 2**20} MB for a file")
    return data


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4:  # mostly ASCII, two bytes a letter
        return ["utf-16-le" if odd > even else "utf-16-be"]
    # Keys and numbers are ASCII, so a wrong guess of code page can only change a label.
    return ["utf-8", "cp1252", "latin-1"]


def is_code_page(data: bytes) -> bool:
    return len(_encodings(data)) > 1 and data.decode(errors="ignore").encode() != data


def decode(data: bytes) -> str:
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            return text.replace("\ufeff", "").rstrip("\x1a")
    raise InputError("is not a text file, or is damaged; save it as UTF-8")

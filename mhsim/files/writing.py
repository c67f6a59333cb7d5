"""Write a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ..common.errors import InputError
from .kinds import kind_of
from .reading import FileName, as_path


def writable(path: FileName, kind: str | None = None) -> Path:
    """Refuse a hopeless destination before any long work is done for it."""
    target = Path(os.path.realpath(as_path(path)))
    if not os.path.isdir(target.parent):
        raise InputError(f"{path}: cannot be written: its folder does not exist")
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"{path}: cannot be written: it is not an ordinary file")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: its folder is read-only")
    if kind and (found := kind_of(target)) not in (None, kind):
        raise InputError(
            f"{path}: it holds {found}, which {kind} would replace; choose another name, or remove it"
        )
    return target


@contextlib.contextmanager
def replacing(path: FileName, kind: str | None = None) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only if the block ends well, and `path` is of its `kind`."""
    target = writable(path, kind)
    draft = target.with_name(f".mhsim-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: FileName, text: str, kind: str) -> None:
    with replacing(path, kind) as file:
        file.write(text.encode(errors="backslashreplace"))

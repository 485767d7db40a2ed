"""Writing a file so that it is either all there or not touched."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from csgui.errors import InputError
from csgui.io.protection import PathLike as PathLike
from csgui.io.protection import plan_outputs
from csgui.progress import report


def cannot_write(path: PathLike, error: OSError) -> InputError:
    reasons = {
        errno.ENOENT: "its folder does not exist",
        errno.ENOSPC: "the disk is full",
        errno.ELOOP: "it is a link that leads back to itself",
    }
    return InputError(
        f"cannot write {path}: {reasons.get(error.errno or 0, error.strerror or error)}"
    )


def real_path(path: PathLike) -> Path:
    """Where a name leads through links. Unlike `Path.resolve`, it raises nothing for a loop."""
    return Path(os.path.realpath(path))


def _temporary_for(target: Path) -> Path:
    with suppress(FileNotFoundError):
        target.stat()  # raises for a loop of links
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "it is a folder")
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise PermissionError(errno.EACCES, "it is read-only, or no ordinary file")
    return target.with_name(f".csgui-{secrets.token_hex(6)}.tmp")


def check_writable(path: PathLike) -> None:
    """Fail now, before the work whose result would be lost."""
    try:
        temporary = _temporary_for(real_path(path))
        temporary.touch(exist_ok=False)
        temporary.unlink()
    except OSError as error:
        raise cannot_write(path, error) from None


def make_folder(path: PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from None
    return Path(path)


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` once it is complete and on disk."""
    plan_outputs(path)
    temporary = None
    try:
        target = real_path(path)
        temporary = _temporary_for(target)
        with temporary.open("xb+") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        report()  # work that was cancelled meanwhile leaves no file
        with suppress(OSError):
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        if temporary:
            with suppress(OSError):
                temporary.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())

"""Write a file whole or not at all."""

import contextlib
import errno
import os
import secrets
from pathlib import Path

from skq_xl.errors import InputError


def check_writable(path: Path) -> None:
    """Raise now, before any long work, what saving to `path` would be likely to raise."""
    try:
        if path.is_dir():
            raise InputError(f'"{path}" is a folder. Give the name of a file, such as results.xlsx.')
        if not path.parent.is_dir():
            raise InputError(f'The folder "{path.parent}" does not exist. Create it, or save somewhere else.')
        if path.exists():
            # Windows refuses the write. macOS would allow it, and Excel would go on showing the old results.
            if os.name != "nt" and (lock := next(filter(Path.exists, _locks(path)), None)):
                raise InputError(
                    f'"{path}" is open in Excel or LibreOffice. Close it and try again, or choose another name. '
                    f"If it is not open, delete the hidden file {lock.name} beside it."
                )
            path.open("r+b").close()
    except OSError as error:
        raise _refusal(path, error) from error


def save(content: bytes, path: Path) -> None:
    """Write beside `path`, then rename, so that a killed run or a full disk leaves an earlier file as it was."""
    check_writable(path)
    target = path.resolve()
    partial = target.with_name(f".skq-{secrets.token_hex(4)}.tmp")
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            with contextlib.suppress(OSError):  # some network drives have no modes
                partial.chmod(target.stat().st_mode)
        partial.replace(target)
    except OSError as error:
        raise _refusal(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _locks(path: Path) -> tuple[Path, Path]:
    return path.with_name(f"~${path.name}"), path.with_name(f".~lock.{path.name}#")


def _refusal(path: Path, error: OSError) -> InputError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return InputError(f'The disk is too full to save "{path}". Free some space; any earlier file is unchanged.')
    if isinstance(error, PermissionError) and os.path.exists(path):  # noqa: PTH110 (Path.exists can raise)
        return InputError(f'"{path}" is open in Excel, or read-only. Close it and try again, or choose another name.')
    return InputError(f'"{path}" could not be saved ({error.strerror}). Choose another folder or name.')

"""Put a file in place so that it can be taken back."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory


@contextmanager
def placed(place: Path, new: Path) -> Iterator[None]:
    """Copy a file or folder to `place`. If that fails, or the block does, what was there comes back.

    The earlier one does not wait beside its place, because Excel opens every file in its startup folder.
    """
    with TemporaryDirectory() as spare, ExitStack() as undo:
        for folder in missing_folders(place):
            folder.mkdir()
            undo.callback(remove_if_empty, folder)
        if place.exists():
            _copy(place, Path(spare, "earlier"))
            remove(place)  # Windows refuses while Excel has it open
            undo.callback(_copy, Path(spare, "earlier"), place)
        undo.callback(remove, place)
        _copy(new, place)
        yield
        undo.pop_all()


def _copy(source: Path, target: Path) -> None:
    """A move would keep the temporary folder's access rights on Windows."""
    (shutil.copytree if source.is_dir() else shutil.copy2)(source, target)


def missing_folders(place: Path) -> list[Path]:
    return [folder for folder in reversed(place.parents) if not folder.exists()]


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()

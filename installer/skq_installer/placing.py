"""Put several files in place together, or leave all as they were."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def placed(files: Mapping[Path, Path], spare: Path) -> Iterator[None]:
    """Move each file or folder to its key. If that fails, or the block does, what was there comes back from `spare`.

    Nothing waits beside its place, because Excel opens every file in its startup folder.
    """
    with ExitStack() as undo:
        for at, (place, new) in enumerate(files.items()):
            for folder in missing_folders(place):
                folder.mkdir()
                undo.callback(remove_if_empty, folder)
            if place.exists():
                kept = spare / f"earlier-{at}"
                (shutil.copytree if place.is_dir() else shutil.copy2)(place, kept)
                remove(place)  # Windows refuses while Excel has it open
                undo.callback(shutil.move, kept, place)
            undo.callback(remove, place)
            shutil.move(new, place)
        yield
        undo.pop_all()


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

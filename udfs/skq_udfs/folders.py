"""The user's own folders that the add-in writes to."""

import os
import sys
from pathlib import Path


def install_folder(system: str = sys.platform) -> Path:
    """Where the installer keeps Python and skq-xl. The double-click launchers name the same folder."""
    if system == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData/Local") / "skq-xl"
    if system == "darwin":
        return Path.home() / "Library/Application Support/skq-xl"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "skq-xl"


def working_folder(system: str = sys.platform) -> Path:
    """For files that Excel must open without asking. On macOS that means inside its sandbox."""
    container = Path.home() / "Library/Containers/com.microsoft.Excel/Data"
    return container / "skq-xl" if system == "darwin" and container.is_dir() else install_folder(system) / "work"


def unused(path: Path, taken: frozenset[str] = frozenset()) -> Path:
    """`path`, or "name (2)" and so on if it exists or its name, in lower case, is taken."""
    candidate, count = path, 1
    while candidate.exists() or candidate.name.lower() in taken:
        count += 1
        candidate = path.with_stem(f"{path.stem} ({count})")
    return candidate

"""The second half of the double-click installers: `bootstrap.py HOME`, where HOME/uv holds uv.

Installs the folder that this file came in, into a new environment. The add-in is switched to it only once it works,
and the old environment goes only after that. Nothing is installed yet, so this uses the standard library alone.
"""

import shutil
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent


def install(home: Path) -> int:
    uv = home / "uv" / ("uv.exe" if sys.platform == "win32" else "uv")
    environments = home / "env"
    environments.mkdir(parents=True, exist_ok=True)
    earlier = [folder for folder in environments.iterdir() if folder.name.isdigit()]
    new = environments / str(max((int(folder.name) for folder in earlier), default=0) + 1)
    python = new / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    steps: list[list[str | Path]] = [
        [uv, "venv", "--quiet", "--python", sys.executable, new],
        [uv, "pip", "install", "--python", python, "--compile-bytecode", "--link-mode", "copy", PROJECT],
        [python, "-I", "-m", "skq_installer", "install"],
    ]
    print("Installing skq-xl. This takes a few minutes the first time.", flush=True)
    for step in steps:
        try:
            failed = subprocess.run(step, check=False).returncode != 0
        except OSError as error:
            print(f"{step[0]} could not be started ({error.strerror}). Ask IT to allow programs in {home}.")
            failed = True
        if failed:
            shutil.rmtree(new, ignore_errors=True)
            return 1
    for folder in [*earlier, home / "cache"]:
        shutil.rmtree(folder, ignore_errors=True)
    return 0


if __name__ == "__main__":
    sys.exit(install(Path(sys.argv[1])))

"""Run skq-xl from a download, with nothing installed but Python 3.11 or later.

    python installer/run.py analyze FILE    any skq-xl command
    python installer/run.py test            the tests; further words go to pytest

The first run makes a private environment in the folder .venv.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
ENVIRONMENT = PROJECT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def prepare(extra: str) -> None:
    """Install the project, unless this pyproject.toml was already installed from this folder."""
    stamp = ENVIRONMENT / f"installed{extra}.txt"
    wanted = hashlib.sha256((PROJECT / "pyproject.toml").read_bytes() + os.fsencode(PROJECT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    print("Installing what skq-xl needs. This takes a minute or two, once.", file=sys.stderr)
    try:
        if not PYTHON.exists() or subprocess.run([PYTHON, "-m", "pip", "-V"], capture_output=True).returncode:
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-e", f".{extra}"]
        subprocess.run(install, cwd=PROJECT, stdout=sys.stderr, check=True)
    except (OSError, subprocess.CalledProcessError):
        sys.exit(
            "The installation failed. Check the internet connection and that this folder is writable, then try "
            "again. On Debian or Ubuntu, Python also needs the package python3-venv."
        )
    stamp.write_text(wanted, encoding="ascii")


def main(words: list[str]) -> int:
    if words[:1] == ["test"]:
        prepare("[test]")
        one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        command = [str(PYTHON), "-m", "pytest", "-n", "auto", "--maxprocesses=4", "--dist=loadfile", *words[1:]]
        return subprocess.run(command, cwd=PROJECT, env=one_thread).returncode
    prepare("")
    return subprocess.run([PYTHON, "-P", "-m", "skq_xl", *words]).returncode


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("skq-xl needs Python 3.11 or later.")
    sys.exit(main(sys.argv[1:]))

"""Finished endpoints are noted as they arrive, so that an interrupted screen resumes.

The journal is a cache: a line of JSON for each endpoint, keyed by its data, the settings and the version. Whatever
cannot be read is worked out again, and a journal that cannot be written is done without.
"""

import hashlib
import json
import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from skq_xl.screen.outcome import Curve, Outcome
from skq_xl.settings import Settings
from skq_xl.study import Study
from skq_xl.version import __version__

_KEPT_DAYS = 30


def folder() -> Path:
    if chosen := os.environ.get("SKQ_CACHE"):
        return Path(chosen)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home()) / "skq-xl" / "screens"
    usual = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or usual) / "skq-xl" / "screens"


def key_of(study: Study, settings: Settings) -> str:
    described = (__version__, settings, study.response, study.levels, study.quantitative, dict(study.units))
    digest = hashlib.sha256(ascii(described).encode())
    seen = study.observations
    arrays = [study.x, study.z, study.mean, study.variance, study.count, study.original]
    for values in (*arrays, *((seen.group, seen.value, seen.subject) if seen else ())):
        digest.update(b"|" if values is None else np.ascontiguousarray(values).tobytes())
    return digest.hexdigest()[:32]


class Journal:
    def __init__(self, endpoints: Sequence[str], settings: Settings) -> None:
        self._path: Path | None = None
        with suppress(OSError, RuntimeError):  # RuntimeError: no home folder
            self._path = (
                folder() / f"{hashlib.sha256(ascii((endpoints, settings)).encode()).hexdigest()[:24]}.skq-screen"
            )
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            for old in self._path.parent.glob("*.skq-screen"):
                if time.time() - old.stat().st_mtime > _KEPT_DAYS * 86_400:
                    old.unlink()

    def read(self) -> dict[str, Outcome]:
        found = {}
        with suppress(OSError):
            for line in self._path.read_bytes().splitlines() if self._path else ():
                with suppress(ValueError, TypeError, KeyError):  # a line cut short by a kill
                    key, fields = json.loads(line)
                    found[key] = Outcome(**{**fields, "curves": [Curve(**each) for each in fields["curves"]]})
        return found

    def add(self, key: str, outcome: Outcome) -> None:
        if self._path and not outcome.failure:  # a failure may be the machine's, and is tried again
            with suppress(OSError), self._path.open("a", encoding="ascii") as file:
                file.write("\n" + json.dumps([key, asdict(outcome)]))

    def remove(self) -> None:
        if self._path:
            with suppress(OSError):
                self._path.unlink()

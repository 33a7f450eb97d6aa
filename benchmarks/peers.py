"""EPA's pybmds, run in a process of its own so that a fit that hangs can be stopped."""

import multiprocessing
import os
import time
from dataclasses import dataclass
from typing import Self

import numpy as np

from skq_xl.arrays import Array


@dataclass(frozen=True)
class BmdsFit:
    seconds: float  # of processor time
    curve: Array | None = None  # of the recommended model, if there is one
    bmdl: float = np.nan


class Bmds:
    def __init__(self, limit: float = 60) -> None:
        self.limit, self.pool = limit, None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.pool:
            self.pool.terminate()
        self.pool = None

    def fit(self, doses: Array, responses: Array, relative: float | None, at: Array) -> BmdsFit | None:
        """The default models on one curve; None if they ran out of time. A relative BMR is negative for a fall."""
        self.pool = self.pool or multiprocessing.get_context("spawn").Pool(1, _quiet)
        try:
            return self.pool.apply_async(_fit, (doses, responses, relative, at)).get(self.limit)
        except multiprocessing.TimeoutError:
            self.__exit__()
            return None


def _quiet() -> None:
    """Its compiled core prints a line for each attempt of its optimiser."""
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)


def _fit(doses: Array, responses: Array, relative: float | None, at: Array) -> BmdsFit:
    import pybmds

    settings = {}
    if relative:
        settings = {
            "bmr_type": pybmds.ContinuousRiskType.RelativeDeviation,
            "bmr": abs(relative),
            "is_increasing": relative > 0,
        }
    start = time.process_time()
    session = pybmds.Session(dataset=pybmds.ContinuousIndividualDataset(doses=list(doses), responses=list(responses)))
    session.add_default_models(settings)
    session.execute()
    session.recommend()
    seconds, best = time.process_time() - start, session.recommended_model
    if best is None:
        # It recommends nothing when every model fails a test. Give it the lowest AIC, as a user might.
        usable = [model for model in session.models if model.results.has_completed and model.results.bmdl > 0]
        best = min(usable, key=lambda model: model.results.fit.aic, default=None)
    if best is None:
        return BmdsFit(seconds)
    return BmdsFit(seconds, best.dr_curve(at, best.results.parameters.values), best.results.bmdl)

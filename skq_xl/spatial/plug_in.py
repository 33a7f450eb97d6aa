"""The usual shortcut, for comparison: logistic regression on kriged concentrations, as if they had been measured."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from skq_xl.arrays import Array
from skq_xl.spatial.posterior import Posterior


@dataclass(frozen=True, eq=False)
class PlugIn:
    """In standard units. Where no estimate exists, the numbers are NaN."""

    kriged: Array  # (people, chemicals)
    separated: bool
    estimates: Array
    covariance: Array
    deviance: float

    @classmethod
    def of(cls, posterior: Posterior) -> "PlugIn":
        from statsmodels.discrete.discrete_model import Logit

        kriged = posterior.kriged
        design, case = np.hstack([posterior.outcomes.design, kriged]), posterior.outcomes.case
        size, separated = design.shape[1], separates(design, case)
        if not separated and np.linalg.matrix_rank(design, rtol=1e-6) == size:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # its failure is read from the result
                result = Logit(case, design).fit(disp=False, maxiter=100)
            if result.mle_retvals["converged"] and result.normalized_cov_params is not None:
                return cls(kriged, False, result.params, result.cov_params(), -2 * result.llf)
        return cls(kriged, separated, np.full(size, np.nan), np.full((size, size), np.nan), np.nan)


def separates(design: Array, case: Array) -> bool:
    """Whether some direction puts no case below any control, so that the likelihood has no peak (Konis 2007)."""
    signed = (2 * case - 1)[:, None] * design
    found = linprog(-signed.sum(axis=0), A_ub=-signed, b_ub=np.zeros(len(case)), bounds=(-1, 1))
    return bool(found.success and -found.fun > 1e-3)

"""The gradient and information of the averaged method's likelihood, at the cost of one matrix inverse.

With P the projected inverse of the covariance K and w = P y, the derivative is (w' dK w - trace(P dK)) / 2. Both
terms are linear in the small factors of K, so P is first reduced onto those, and only they are differenced.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from skq_xl.arrays import Array, Indices
from skq_xl.kriging.algebra import chunks
from skq_xl.kriging.averaged.covariance import Parts, Shapes
from skq_xl.kriging.averaged.problem import Problem

_STEP = 1e-6


class _Factors(NamedTuple):
    parts: Parts
    shapes: Shapes
    sampling: Array
    scatter: Array

    @classmethod
    def at(cls, problem: Problem, theta: Array, candidate: int) -> "_Factors":
        kind = np.full(len(theta), candidate)
        covariance, tested = problem.covariance(theta, kind), problem.tested
        return cls(covariance.parts(tested, tested), covariance.shapes(tested), *problem.noise(theta, kind))


def score(problem: Problem, theta: Array, candidate: int) -> tuple[float, Array, Array]:
    """Log-likelihood, gradient and average information at one parameter vector."""
    kind, tested = np.array([candidate]), problem.tested
    kriging = problem.kriging(theta[None], kind)
    weights, here = kriging.weights[0], _Factors.at(problem, theta[None], candidate)
    trace = _Trace(problem, kriging.projection()[0], here)
    product = _times_weights(problem, theta[None], candidate, weights)

    changes, traces = np.empty((len(theta), len(problem))), np.empty(len(theta))
    for part in chunks(len(theta), len(tested.z) ** 2 + len(tested.doses) ** 2):
        there = theta + _STEP * np.eye(len(theta))[part]
        changes[part] = (_times_weights(problem, there, candidate, weights) - product) / _STEP
        traces[part] = trace.change(_Factors.at(problem, there, candidate)) / _STEP
    value = kriging.marginal_log_likelihood[0] + problem.per_link("log_jacobian", kind)[0]
    return float(value), (changes @ weights - traces) / 2, kriging.information(changes.T[None])[0]


def _members(index: Indices, values: Array | None = None) -> sparse.csr_array:
    """(distinct, points): sums over the points that share an index."""
    return sparse.csr_array((np.ones(len(index)) if values is None else values, (index, np.arange(len(index)))))


def _times_weights(problem: Problem, theta: Array, candidate: int, weights: Array) -> Array:
    """K w for a stack of parameter vectors, (stack, groups), without forming K."""
    kind, tested = np.full(len(theta), candidate), problem.tested
    sampling, scatter = problem.noise(theta, kind)
    sd = np.sqrt(sampling)
    shared = sd * weights if problem.correlation is None else sd * weights @ problem.correlation
    curves = problem.covariance(theta, kind).weighted(tested, np.tile(weights, (len(theta), 1)), tested)
    return curves + scatter * weights + sd * shared


class _Trace:
    """How trace(P K) changes with the small factors of K, around one point."""

    def __init__(self, problem: Problem, projection: Array, here: _Factors) -> None:
        curve, dose = problem.tested.curve, problem.tested.dose
        parts, shapes = Parts(*(each[0] for each in here.parts)), Shapes(*(each[0] for each in here.shapes))

        reduced, self.by_shape = [], []
        for matrix, shape in zip(parts, shapes, strict=False):
            half = _members(curve, shape) @ projection
            reduced.append(_members(curve, shape) @ half.T)
            self.by_shape.append(2 * (half * np.broadcast_to(matrix, reduced[0].shape)[:, curve]).sum(axis=0))
        half = _members(curve, shapes.fade) @ (projection * parts.matern[dose][:, dose])
        self.by_shape[0] += 2 * (half * parts.process[:, curve]).sum(axis=0)
        reduced.append(_members(curve, shapes.fade) @ half.T)
        by_dose = _members(dose, shapes.fade)
        reduced.append(by_dose @ (by_dose @ (projection * parts.process[curve][:, curve])).T)
        self.by_part, self.by_scatter, self.here = reduced, np.diag(projection), here
        self.by_sampling = self.by_scatter
        if problem.correlation is not None:
            sd = np.sqrt(here.sampling[0])
            self.by_sampling = (projection * problem.correlation) @ sd / sd

    def change(self, there: _Factors) -> Array:
        here = self.here
        total = (there.sampling - here.sampling) @ self.by_sampling + (there.scatter - here.scatter) @ self.by_scatter
        for new, old, reduced in zip(there.parts, here.parts, self.by_part, strict=True):
            total += ((new - old) * reduced).sum(axis=(1, 2))
        for new, old, reduced in zip(there.shapes, here.shapes, self.by_shape, strict=True):
            total += (new - old) @ reduced
        return total

"""Which levels are measured with error. Replicates settle it; without them, few runs seldom can."""

from dataclasses import dataclass, replace
from functools import cache

from scipy.spatial.distance import pdist

from skq_xl.errors import InputError
from skq_xl.fidelity.parameters import Space
from skq_xl.fidelity.posterior import log_evidence
from skq_xl.fidelity.runs import Runs

# Logs of Bayes factors for noise. Dosed assays are seldom exact, so they need more evidence to pass as such.
_UNLIKELY, _RULED_OUT = -1.0, -3.0
_LIKELY, _SUSPECTED, _PLAIN = 2.0, 3.0, 8.0
_ENOUGH, _CLOSE = 8, 0.25  # fewer accurate points say nothing about their own noise, unless two are close


@dataclass(frozen=True)
class Noise:
    """The levels, as (low, high), that the estimate treats as noisy, and those that its intervals allow to be."""

    assumed: tuple[bool, bool]
    allowed: tuple[bool, bool]
    note: str = ""
    is_pinned: bool = False  # whether the intervals close at the accurate runs all the same


def with_noise(runs: Runs, noisy: tuple[bool, bool]) -> Runs:
    return replace(runs, low=replace(runs.low, noisy=noisy[0]), high=replace(runs.high, noisy=noisy[1]))


def stated(runs: Runs, setting: str) -> Noise:
    noisy = (setting in ("low", "both"), setting in ("high", "both"))
    for level, is_noisy, name in zip(runs.levels.values(), noisy, ("cheap", "accurate"), strict=True):
        if level.replicated and not is_noisy:
            raise InputError(
                f'The noise setting is "{setting}", but replicates of the {name} runs differ, so they are not exact. '
                "Set noise to auto."
            )
    return Noise(noisy, noisy)


def judged(runs: Runs) -> Noise:
    if runs.high.replicated:
        note = "The cheap runs have no replicates that differ, so their noise was estimated from their scatter."
        return Noise((True, True), (True, True), note * (not runs.low.replicated))

    @cache
    def evidence(low: bool, high: bool) -> float:
        return log_evidence(Space.of(with_noise(runs, (low, high)), "ko", widened=True).for_judging_noise())

    of_low = _LIKELY if runs.low.replicated else evidence(True, True) - evidence(False, True)
    low = of_low > (_RULED_OUT if runs.is_assay else _UNLIKELY)
    can_tell = len(runs.high.x) >= _ENOUGH or pdist(runs.high.x).min() < _CLOSE
    of_high = evidence(low, True) - evidence(low, False) if can_tell else 0
    if max(of_low, of_high) >= (_LIKELY if runs.is_assay else _PLAIN):
        note = (
            "The accurate runs have no replicates that differ, so their noise was estimated from their scatter. "
            "Replicates would narrow the intervals. If these runs are exact, set noise to low or none."
        )
        return Noise((low, True), (low, True), note)
    if low or of_high > _SUSPECTED:
        note = (
            "Without replicates, it is unclear whether the accurate runs are exact. The curve passes through them, "
            "but the intervals allow for noise. Set noise to both for measurements, or to none for exact results."
        )
        return Noise((runs.low.replicated, False), (low, True), note)
    # Noise in a few accurate runs cannot be told from a gap between the levels, so it is still allowed for.
    note = (
        "There are no replicates that differ and no sign of noise, so all runs were taken as exact. If the accurate "
        "runs are measurements, set noise to high: the intervals at them are too narrow otherwise. If they are "
        "exact, set noise to none, which narrows the intervals between them."
    )
    return Noise((False, False), (False, of_high > _RULED_OUT), note, is_pinned=True)

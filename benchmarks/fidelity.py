"""Error and time on the three examples of Qi, Liu and Yang (2022), beside SMT's multi-fidelity kriging.

python -m benchmarks.fidelity [DESIGNS]

A time is the processor time to fit and to predict the test points with their standard errors.
"""

import sys
import time
import warnings

import numpy as np
from smt.applications.mfk import MFK

import skq_xl as skq
from benchmarks.fidelity_cases import Case, example_1, example_2, example_3
from benchmarks.measuring import show

METHODS = ("SMT", "ko", "int1", "int2")


def by_smt(case: Case):
    low, high, test = (each[case.inputs].to_numpy() for each in case)
    model = MFK(theta0=[1.0] * len(case.inputs), print_global=False)
    model.set_training_values(low, case.low["y"].to_numpy(), name=0)
    model.set_training_values(high, case.high["y"].to_numpy())
    with warnings.catch_warnings(action="ignore"):
        model.train()
        model.predict_variances(test)
        return model.predict_values(test)


def measured(case: Case, method: str) -> list[float]:
    """RMSE, seconds, objective, and the share of test points inside the 95% interval."""
    start = time.process_time()
    if method == "SMT":
        return [case.rmse(by_smt(case)), time.process_time() - start, np.nan, np.nan]
    model = skq.fit_fidelity(case.low, case.high, "y", case.inputs, method)
    band, y = model.predict(case.test), case.test["y"]
    covers = np.mean((band["lower"] - 1e-6 <= y) & (y <= band["upper"] + 1e-6))
    return [case.rmse(band["estimate"]), time.process_time() - start, model.objective, covers]


def compare(title: str, cases: list[Case]) -> None:
    found = np.array([[measured(case, method) for method in METHODS] for case in cases])
    over_smt = np.median(found[:, :, 1] / found[:, :1, 1], axis=0)
    over_ko = np.median(found[:, :, 1] / found[:, 1:2, 1], axis=0)
    rows = [
        {"method": method, "RMSE": f"{rmse:.4f}", "objective": f"{objective:.4f}", "covers": covers, "seconds": seconds}
        | {"over SMT": over_smt[at], "over ko": over_ko[at]}
        for at, (method, (rmse, seconds, objective, covers)) in enumerate(
            zip(METHODS, np.median(found, axis=0), strict=True)
        )
    ]
    show(title, rows)


if __name__ == "__main__":
    designs = int(sys.argv[1]) if sys.argv[1:] else 20
    for method in METHODS[:2]:
        measured(example_1(), method)  # imports are not timed
    compare("Example 1, median of 7 runs", [example_1()] * 7)
    compare("Example 3, median of 3 runs", [example_3()] * 3)
    compare(f"Example 2, median of {designs} designs", [example_2(seed) for seed in range(designs)])

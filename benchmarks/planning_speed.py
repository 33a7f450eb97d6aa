"""The time to plan the second stage of Pei's Case 1, in default fits of its first-stage data.

python -m benchmarks.planning_speed
"""

import time

import numpy as np

import skq_xl as skq
from benchmarks.two_stage import CASES


def main() -> None:
    case, seconds = CASES["case1"], []
    for seed in range(7):
        rows = case.run(skq.first_stage(case.region, case.sources, 12, 10, seed), np.random.default_rng(seed))
        clock = [time.process_time()]
        model = case.fit(rows, "averaged")
        clock.append(time.process_time())
        for goal in ("curve", "bmd"):
            skq.next_stage(model, 120, 12, case.region, goal)
            clock.append(time.process_time())
        seconds.append(np.diff(clock))
    fit, *plans = np.array(seconds).T
    print(f"one default fit: {np.median(fit):.2f} s")
    for goal, plan in zip(("curve", "bmd"), plans, strict=True):
        print(f"goal {goal}: {np.median(plan):.2f} s, {np.median(plan / fit):.1f} fits (at most {max(plan / fit):.1f})")


if __name__ == "__main__":
    main()

"""A screen on two cores against one, and optionally on a Dask cluster on this machine. Run it on a quiet machine.

python -m benchmarks.endpoints [--endpoints 1000] [--method averaged] [--dask]
"""

import argparse
import os
import tempfile
import time

import numpy as np
import pandas as pd

from skq_xl.screen import rank_endpoints


def screen(endpoints: int) -> pd.DataFrame:
    """Six doses of five animals. Half the endpoints follow a Hill curve, and half are flat."""
    rng, dose = np.random.default_rng(0), np.repeat([0, 1, 3, 10, 30, 100.0], 5)
    columns = {"Dose": dose}
    for at in range(endpoints):
        size, middle = rng.uniform(2, 6) * rng.choice([-1, 1]) * (at % 2), 10 ** rng.uniform(0, 1.8)
        columns[f"Gene {at + 1}"] = 20 + size * dose**2 / (dose**2 + middle**2) + rng.normal(size=len(dose))
    return pd.DataFrame(columns)


def timed(data: pd.DataFrame, **where: object) -> tuple[pd.DataFrame, float]:
    start = time.perf_counter()
    return rank_endpoints(data, **where), time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--endpoints", type=int, default=1000)
    parser.add_argument("--method")
    parser.add_argument("--dask", action="store_true")
    options = parser.parse_args()
    data = screen(options.endpoints)
    with tempfile.TemporaryDirectory() as os.environ["SKQ_CACHE"]:  # so that nothing is resumed
        rank_endpoints(screen(2), jobs=1, method=options.method)  # imports are not part of either time
        one, slow = timed(data, jobs=1, method=options.method)
        two, fast = timed(data, jobs=2, method=options.method)
        pd.testing.assert_frame_equal(one, two, check_exact=True)
        print(f"{options.endpoints:,} endpoints: {slow:.1f} s on one core, {fast:.1f} s on two, with the same numbers")
        print(f"two cores are {slow / fast:.2f} times as fast")
        if options.dask:
            from distributed import LocalCluster

            with LocalCluster(
                host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0"
            ) as cluster:
                far, seconds = timed(data, scheduler=cluster.scheduler_address, method=options.method)
            pd.testing.assert_frame_equal(one, far, check_exact=True)
            print(f"Dask, two workers: {seconds:.1f} s, with the same numbers")


if __name__ == "__main__":
    main()

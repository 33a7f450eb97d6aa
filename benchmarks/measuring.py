"""What the benchmarks share: clocks, memory, and printing a table."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import pandas as pd


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """The median processor time."""
    found = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        found.append(time.process_time() - start)
    return sorted(found)[repeats // 2]


def peak_megabytes(work: Callable[[], Any]) -> float:
    """The most memory that Python and NumPy hold at once during `work`."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def show(title: str, rows: list[dict[str, Any]]) -> None:
    print(f"\n{title}\n{pd.DataFrame(rows).to_string(index=False, float_format='{:.3g}'.format)}", flush=True)

"""What 200 more formulas over the same data cost, as a multiple of the first: python -m benchmarks.formulas

The first is timed with empty caches but with the libraries loaded, which is the least favourable way. Each formula
gets its own copy of the rows, as from Excel. Excel's own time to hand the cells over is not included.
"""

import copy
import time
from collections.abc import Callable

from skq_udfs import SKQ_BMD, SKQ_FIT, SKQ_PREDICT, fits
from skq_udfs.arguments import table_s1
from skq_udfs.declaration import Rows

MORE = 200
TARGET = 10
Case = Callable[[Rows, int], Rows]
CASES: dict[str, Case] = {
    "SKQ_PREDICT, each at a new dose": lambda data, at: SKQ_PREDICT(data, [[at / 10, f"c{at % 3 + 1}"]]),
    "SKQ_FIT": lambda data, at: SKQ_FIT(data),
    "SKQ_BMD, over five benchmark responses": lambda data, at: SKQ_BMD(data, 1 + at % 5 / 2),
    "SKQ_BMD, each with a new benchmark response": lambda data, at: SKQ_BMD(data, 1 + at / 100),
}


def seconds(case: Case, calls: range) -> float:
    data = table_s1()
    copies = [copy.deepcopy(data) for _ in calls]
    start = time.process_time()
    answers = [case(rows, at) for rows, at in zip(copies, calls, strict=True)]
    taken = time.process_time() - start
    assert not any(str(answer[0][0]).startswith("#SKQ!") for answer in answers), answers[0]
    return taken


def main() -> None:
    print(f"{'':46}{'first':>8}{f'{MORE} more':>10}{'ratio':>7}  (target {TARGET})")
    for name, case in CASES.items():
        seconds(case, range(1))
        fits.MODELS.clear()
        fits.ANSWERS.clear()
        fits.CURVES.clear()
        first, more = seconds(case, range(1)), seconds(case, range(1, MORE + 1))
        print(f"{name:46}{first:7.2f}s{more:9.2f}s{more / first:7.1f}", flush=True)


if __name__ == "__main__":
    main()

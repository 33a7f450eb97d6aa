"""Small studies for the tests of the fits."""

from pathlib import Path

import numpy as np
import pandas as pd

from skq_xl.study.grouping import from_observations, from_summaries

TABLE_S1 = pd.read_csv(Path(__file__).parents[1] / "data" / "table_s1.csv")
LOG_DOSES = np.array([0, 0.1, 0.3, 1, 3, 10, 30, 100])


def study_of(frame, response="y", quantitative=("dose",), qualitative=()):
    labels = {name: [str(each) for each in frame[name]] for name in qualitative}
    return from_observations(response, frame[response], {name: frame[name] for name in quantitative}, labels)


def table_s1(frame=TABLE_S1):
    return study_of(frame, "PMN", ["Dose"], ["Batch"])


def exact(doses, mean, sd, n=10_000):
    """One source whose groups are so large that the curve is all but known."""
    doses = np.asarray(doses, dtype=float)
    return from_summaries("y", mean, np.broadcast_to(sd, doses.shape), np.full(len(doses), n), {"dose": doses}, {})


def simulated(curves, doses=LOG_DOSES, n=4, sd=lambda mean: 1 + 0.05 * np.abs(mean), seed=0):
    """Rows of dose, source and y, from a function of dose for each source."""
    rng = np.random.default_rng(seed)
    dose = np.repeat(np.asarray(doses, dtype=float), n)
    return pd.concat(
        [
            pd.DataFrame({"dose": dose, "source": name, "y": rng.normal(curve(dose), sd(curve(dose)))})
            for name, curve in curves.items()
        ],
        ignore_index=True,
    )


def hill(midpoint, slope=1.5, top=100, bottom=5):
    return lambda dose: bottom + (top - bottom) / (1 + (dose / midpoint) ** slope)

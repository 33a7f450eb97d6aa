"""Small simulated studies to plan from."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import skq_xl as skq

TABLE_S1 = Path(__file__).parents[1] / "data" / "table_s1.csv"


def run(groups, mean, sd, seed=0):
    """A row for each animal of a plan, with its response in y. `mean` and `sd` take those rows."""
    rows = groups.loc[groups.index.repeat(groups.replicates)].drop(columns="replicates").reset_index(drop=True)
    return rows.assign(y=np.random.default_rng(seed).normal(mean(rows), sd(rows)))


def grid(replicates, **factors):
    index = pd.MultiIndex.from_product(factors.values(), names=factors)
    return index.to_frame(index=False).assign(replicates=replicates)


def hill(rows):
    return 100 / (1 + (rows.Dose / rows.Lab.map({"A": 3, "B": 5})) ** 1.5)


def hill_rows(doses=(0, 0.1, 0.3, 1, 3, 10, 30, 100), replicates=3):
    return run(grid(replicates, Lab=["A", "B"], Dose=doses), hill, lambda rows: 3)


def read(rows):
    numeric = [name for name in ("Dose", "Day") if name in rows]
    return skq.read(rows, "y", numeric, [name for name in rows if name not in (*numeric, "y")])


@cache
def table_s1_fit(method="published"):
    return skq.fit(skq.read(TABLE_S1), method)


@cache
def hill_fit():
    return skq.fit(read(hill_rows()))

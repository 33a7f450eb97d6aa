"""How far a BMDL moves when the seed of both the fit and the bounds changes.

python -m benchmarks.seeds [NAME ...]
"""

import sys

import numpy as np

import skq_xl as skq
from benchmarks.measuring import show
from benchmarks.real_studies import STUDIES, real_study
from benchmarks.shapes import PAPER_DATA, SHAPES

SEEDS = 3
REAL = ["s_alba", "ryegrass", "c_dubia", "tungstate", "dichromate", "bmds hill", "spinach", "vinclozolin"]


def moves(name: str) -> dict:
    options = {}
    if name in SHAPES:
        shape = SHAPES[name]
        study = shape.study(shape.simulate(np.random.default_rng(0)))
        options = {"bmr": abs(shape.bmr), "kind": "relative", "direction": shape.direction}
    else:
        study = real_study(name) if name in STUDIES else skq.read(PAPER_DATA / "table_s1.csv")
    tables = [skq.fit(study, seed=seed).bmd(seed=seed, **options) for seed in range(SEEDS)]
    bmdl = np.array([table.bmdl for table in tables])
    finite = np.isfinite(bmdl).all(axis=0)
    return {
        "study": name,
        "largest move %": 100 * (bmdl.max(axis=0)[finite] / bmdl.min(axis=0)[finite] - 1).max(),
        "BMD/BMDL": (tables[0].bmd / tables[0].bmdl)[np.isfinite(tables[0].bmd)].max(),
        "noted": any(table.note.str.contains("Another seed").any() for table in tables),
    }


if __name__ == "__main__":
    show(f"Over {SEEDS} seeds", [moves(name) for name in sys.argv[1:] or ["Table S1", *SHAPES, *REAL]])

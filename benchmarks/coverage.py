"""Do the bands, prediction intervals and BMDLs hold the truth as often as they claim?

    python -m benchmarks.coverage METHOD [--studies 500] [--shapes NAME ...] [--other]

METHOD is averaged, bootstrap (the averaged fit with bootstrap bounds), published or pybmds. Every method sees the
same studies. Results are kept in --folder as they come, so a run can be stopped and resumed.
"""

import argparse
import pickle
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import skq_xl as skq
from benchmarks.measuring import show
from benchmarks.peers import Bmds
from benchmarks.shapes import OTHER_SHAPES, SHAPES, Shape
from skq_xl.bmd import bounds as bmd_bounds

# The error of the prototype that the averaged method set out to match, from 50 to 60 studies a shape.
PROTOTYPE_RMSE = {"exp": 0.58, "hill": 1.23, "steep": 2.69, "hormesis": 2.22, "threshold": 0.48, "saturate": 0.42,
                  "linear": 3.33, "unlike": 1.87}  # fmt: skip


def ours(shape: Shape, rows: pd.DataFrame, method: str, with_bounds: bool) -> dict:
    model = skq.fit(shape.study(rows), "published" if method == "published" else "averaged")
    found = {}
    if method != "bootstrap":
        points = shape.check_points()
        band, truth = model.predict(points), points.truth.to_numpy()
        lower, upper = (special.ndtr((band[end] - truth) / shape.sd(truth)) for end in ("pi_lower", "pi_upper"))
        covered = (band.lower <= truth) & (truth <= band.upper)
        found = {"error": (band.estimate - truth).to_numpy(), "band": covered.to_numpy(), "pi": np.mean(upper - lower)}
    if with_bounds:
        bounds = "bootstrap" if method == "bootstrap" else None
        found["bmdl"] = model.bmd(abs(shape.bmr), "relative", shape.direction, bounds=bounds).bmdl.to_numpy()
    return found


def theirs(shape: Shape, rows: pd.DataFrame, bmds: Bmds) -> dict:
    """A curve for which pybmds gives nothing in time is NaN, and is counted apart."""
    errors, bmdls = [], []
    for (_, own), (_, points) in zip(rows.groupby("source"), shape.check_points().groupby("source"), strict=True):
        fit = bmds.fit(own.dose.to_numpy(), own.y.to_numpy(), shape.bmr, points.dose.to_numpy())
        errors.append((np.nan if fit is None or fit.curve is None else fit.curve) - points.truth.to_numpy())
        bmdls.append(np.nan if fit is None else fit.bmdl)
    return {"error": np.concatenate(errors), "bmdl": np.array(bmdls)}


def summary(name: str, shape: Shape, results: list[dict]) -> dict:
    def column(key: str) -> np.ndarray:
        return np.array([each[key] for each in results if key in each])

    row: dict = {"shape": name, "studies": len(results)}
    if len(band := column("band")):
        row |= {"band": band.mean(), "worst point": band.mean(axis=0).min(), "prediction": column("pi").mean()}
    if len(error := column("error")):
        row["RMSE"] = np.sqrt(np.nanmean(error**2))
        row["over prototype"] = row["RMSE"] / PROTOTYPE_RMSE.get(name, np.nan)
    if len(bmdl := column("bmdl")):
        reached = np.isfinite(truth := shape.true_bmds())
        ratio = bmdl[:, reached] / truth[reached]
        given = ~np.isnan(ratio)
        row |= {
            "BMDL studies": len(bmdl),
            "BMDL holds": (ratio <= 1).sum() / given.sum(),
            "worst curve": ((ratio <= 1).sum(axis=0) / np.maximum(given.sum(axis=0), 1)).min(),
            "median BMDL/true": np.nanmedian(ratio),
            "no answer": 1 - given.mean(),
        }
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("method", choices=["averaged", "bootstrap", "published", "pybmds"])
    parser.add_argument("--studies", type=int, default=500)
    parser.add_argument("--bounded", type=int, help="find BMDLs in only this many of the studies")
    parser.add_argument("--quick", action="store_true", help="skip the extra draws that steady a BMDL's last digit")
    parser.add_argument("--shapes", nargs="+")
    parser.add_argument("--other", action="store_true", help="the further shapes, instead of the main nine")
    parser.add_argument("--folder", type=Path, default=Path("build/coverage"))
    asked = parser.parse_args()
    if asked.quick:
        bmd_bounds.STEADY = np.inf
    asked.folder.mkdir(parents=True, exist_ok=True)

    rows = []
    with Bmds(limit=30) as bmds:
        for name in asked.shapes or (OTHER_SHAPES if asked.other else SHAPES):
            shape, file = (SHAPES | OTHER_SHAPES)[name], asked.folder / f"{asked.method} {name}.pickle"
            if asked.method == "pybmds" and shape.days:
                continue
            results = pickle.loads(file.read_bytes()) if file.exists() else []
            for index in range(len(results), asked.studies):
                data = shape.simulate(np.random.default_rng([index, zlib.crc32(name.encode())]))
                bounded = asked.bounded is None or index < asked.bounded
                found = (
                    theirs(shape, data, bmds) if asked.method == "pybmds" else ours(shape, data, asked.method, bounded)
                )
                results.append(found)
                file.with_suffix(".part").write_bytes(pickle.dumps(results))
                file.with_suffix(".part").replace(file)
            rows.append(summary(name, shape, results))
    show(asked.method, rows)


if __name__ == "__main__":
    main()

"""Results that lie outside what was tested."""

import numpy as np

from skq_xl.arrays import Array, Indices
from skq_xl.diagnostics.finding import Finding
from skq_xl.report.naming import point_name, source_name
from skq_xl.report.wording import listed
from skq_xl.study import Study


def extrapolation(study: Study, z: Indices, times: Array, bmd: Array | None = None) -> Finding:
    """`z`, `times` and `bmd` have a row for each curve reported."""
    outside, below = [], []
    for row, (labels, time) in enumerate(zip(z, times, strict=True)):
        tested = study.x[(study.z == labels).all(axis=1)]
        name = point_name(study, labels, time)
        if (time < tested[:, 1:].min(axis=0)).any() or (time > tested[:, 1:].max(axis=0)).any():
            outside.append(name)
        lowest = tested[tested[:, 0] > 0, 0].min(initial=np.inf)
        if bmd is not None and bmd[row] < lowest < np.inf:
            below.append(name)
    uncontrolled = [
        source_name(study, labels)
        for source, labels in enumerate(study.sources)
        if study.dose[study.source == source].min() > 0
    ]

    def where(names: list[str]) -> str:
        return f" for {listed(names, 3)}" if any(names) else ""

    sentences = []
    if outside:
        sentences.append(f"The results{where(outside)} are at times outside those tested.")
    if uncontrolled:
        sentences.append(f"There is no dose 0{where(uncontrolled)}, so nothing shows the response without exposure.")
    if below:
        sentences.append(
            f"The BMD{where(below)} lies below the lowest dose tested above zero, where no data show the curve's shape. "
            "Lower doses would settle it."
        )
    verdict = " ".join(sentences) or "Every result lies within the doses and times tested."
    return Finding("Extrapolation", verdict, caution=bool(sentences))

"""Measurements on one animal are alike, and the fits take every measurement as independent."""

import numpy as np
from scipy import special

from skq_xl.diagnostics.finding import FALSE_ALARMS, Finding, p_value
from skq_xl.report import Column, Table
from skq_xl.report.wording import counted
from skq_xl.study import Study

CHECK = "Repeated measures"


def repeats(study: Study) -> Finding:
    seen = study.observations
    if seen is None or seen.subject is None:
        timed = " If the same ones were measured at several times, the bands are too narrow."
        verdict = "No column identifies the animals or cultures, so each measurement is taken as a separate one."
        return Finding(CHECK, verdict + timed * (len(study.quantitative) > 1))
    subject = np.unique(seen.subject, return_inverse=True)[1]
    visits = np.bincount(subject)
    if visits.max() == 1:
        return Finding(CHECK, "Each animal or culture was measured once.")

    verdict = f"{counted(int((visits > 1).sum()), 'animal or culture', 'animals or cultures')} "
    verdict += f"{'was' if (visits > 1).sum() == 1 else 'were'} measured more than once (up to {visits.max()} times). "
    varied = study.variance[seen.group] > 0
    group = seen.group[varied]
    score = (seen.value[varied] - study.mean[group]) / np.sqrt(study.variance[group])
    likeness = _intraclass(score, np.unique(subject[varied], return_inverse=True)[1])
    advice = (
        "The fit takes the measurements as independent, so bands and bounds may be too narrow. For a BMDL that you "
        "will rely on, analyse one value for each animal: one time, or its mean."
    )
    if likeness is None:
        return Finding(CHECK, verdict + advice, caution=True)
    correlation, p = likeness
    columns = [Column("subjects", "Animals"), Column("most", "Most values of one")]
    columns += [Column("correlation", "Correlation", 2), Column("p", "p", 2)]
    rows = [(len(visits), int(visits.max()), correlation, p)]
    caption = "The intraclass correlation of the departures from the group means."
    evidence = [Table("repeated_measures", CHECK, columns, rows, caption)]
    if p >= FALSE_ALARMS and correlation < 0.2:
        return Finding(CHECK, f"{verdict}Their values show little likeness ({p_value(p)}).", evidence=evidence)
    return Finding(CHECK, f"{verdict}Their values are alike (correlation {correlation:.2f}). {advice}", True, evidence)


def _intraclass(score: np.ndarray, subject: np.ndarray) -> tuple[float, float] | None:
    """The one-way analysis of variance's correlation within subjects, and its p."""
    visits = np.bincount(subject)
    between_freedom, within_freedom = len(visits) - 1, len(score) - len(visits)
    if min(between_freedom, within_freedom) < 2:
        return None
    means = np.bincount(subject, score) / visits
    between = visits @ (means - score.mean()) ** 2 / between_freedom
    within = max(((score - means[subject]) ** 2).sum() / within_freedom, 1e-12)
    usual = (len(score) - visits @ visits / len(score)) / between_freedom
    correlation = (between - within) / (between + (usual - 1) * within)
    return float(correlation), float(special.fdtrc(between_freedom, within_freedom, between / within))

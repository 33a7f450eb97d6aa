import numpy as np
import pytest

import skq_xl as skq
from benchmarks.real_studies import real_study

pytestmark = pytest.mark.usefixtures("real_data")


def test_the_bmd_falls_within_epas_interval():
    row = skq.fit(real_study("bmds hill")).bmd().iloc[0]
    assert row.bmdl < 101 < row.bmd < 213


@pytest.mark.parametrize("name", ["nm400", "chloramine"])
def test_studies_with_no_effect_say_so(name):
    assert not skq.fit(real_study(name), "published").dose_effect.found


def test_valproates_ic50s_lie_between_the_doses_that_bracket_them():
    study = real_study("valproate")
    model = skq.fit(study)
    assert model.convergence.converged
    for source, ic50 in enumerate(model.bmd(0.5, "relative", "down").bmd):
        dose, mean = study.dose[study.source == source], study.mean[study.source == source]
        if mean.min() > 0.5:
            assert ic50 == np.inf
        else:
            assert 0.85 * dose[mean > 0.5].max() < ic50 < 1.15 * dose[mean < 0.5].min()


@pytest.mark.parametrize("name", ["s_alba", "ryegrass", "spinach", "vinclozolin"])
def test_falling_curves_do_not_swing(name):
    study = real_study(name)
    model = skq.fit(study)
    for source, labels in enumerate(study.sources):
        doses = np.r_[0, study.dose[study.source == source].max() * np.geomspace(1e-4, 1, 40)]
        curve = model.predict(study.factors(doses[:, None], np.tile(labels, (41, 1)))).estimate
        assert np.diff(curve).clip(0).sum() < 0.03 * np.ptp(curve)

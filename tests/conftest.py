import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.register_profile("fresh", settings.get_profile("seeded"), derandomize=False)  # --hypothesis-profile fresh
settings.load_profile("seeded")
# Hypothesis also draws from the literals of whichever of our modules are loaded. Examples would then change with the
# order of the tests, and with any edit.
providers._get_local_constants = providers.Constants

DATA = Path(__file__).parent / "data"


@pytest.fixture
def table_s1():
    return pd.read_csv(DATA / "table_s1.csv")


@pytest.fixture(scope="session")
def real_data():
    """The folder that holds real/ and raw/: public data sets that the project may not redistribute."""
    folder = os.environ.get("SKQ_REAL_DATA")
    if not folder:
        pytest.skip("SKQ_REAL_DATA does not name the folder of public data sets")
    return Path(folder)

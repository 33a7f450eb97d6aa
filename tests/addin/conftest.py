import sys

import pytest
import xlwings as xw
from skq_udfs import fits
from skq_udfs.arguments import table_s1

from tests.addin import excel
from tests.addin.programs import libreoffice


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """A home folder of the test's own, under an awkward name."""
    folder = tmp_path / "Zoë O'Neil & co"
    folder.mkdir()
    for name in ("XDG_DATA_HOME", "XDG_CONFIG_HOME", "XDG_DOCUMENTS_DIR", "APPDATA", "LOCALAPPDATA"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("USERPROFILE", str(folder))
    monkeypatch.setattr("platformdirs.user_documents_path", lambda: folder / "Documents")
    return folder


@pytest.fixture(autouse=True)
def stand_in_engine(monkeypatch):
    monkeypatch.setattr(xw.engines, "active", xw.Engine(impl=excel.Engine()))
    monkeypatch.setattr("skq_udfs.live.ranges.ON_MAC", False)  # each stand-in App sets it


@pytest.fixture
def rows():
    return table_s1()


@pytest.fixture
def counted_fits(monkeypatch):
    """The settings of each fit that the formulas make."""
    made, fit_with = [], fits.fit_with
    fits.MODELS.clear(), fits.ANSWERS.clear(), fits.CURVES.clear()
    monkeypatch.setattr(fits, "fit_with", lambda study, settings: made.append(settings) or fit_with(study, settings))
    return made


@pytest.fixture(scope="session")
def calc():
    with libreoffice(sys.executable) as running:
        yield running

import pytest


@pytest.fixture(autouse=True)
def journals(tmp_path, monkeypatch):
    monkeypatch.setenv("SKQ_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"

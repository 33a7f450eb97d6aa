import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from skq_xl import InputError
from skq_xl.report.saving import save


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "résultats 1.xlsx"
    path.write_bytes(b"earlier")
    return path


def test_saving_replaces_the_file_and_leaves_nothing_else(earlier):
    save(b"new", earlier)
    assert [path.read_bytes() for path in earlier.parent.iterdir()] == [b"new"]


def test_a_full_disk_leaves_earlier_results_whole(earlier, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="disk is too full"):
        save(b"new", earlier)
    assert [path.read_bytes() for path in earlier.parent.iterdir()] == [b"earlier"]


def test_a_run_that_dies_while_saving_leaves_earlier_results_whole(earlier):
    script = "import os, sys, pathlib; from skq_xl.report.saving import save; os.fsync = lambda _: os._exit(9); "
    script += "save(b'new', pathlib.Path(sys.argv[1]))"
    assert subprocess.run([sys.executable, "-c", script, earlier]).returncode == 9
    assert earlier.read_bytes() == b"earlier"


def test_a_file_that_windows_has_locked_is_said_to_be_open(earlier, monkeypatch):
    def locked(_self, _target):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="open in Excel"):
        save(b"new", earlier)
    assert [path.read_bytes() for path in earlier.parent.iterdir()] == [b"earlier"]


@pytest.mark.skipif(os.name == "nt", reason="Windows locks the file itself")
def test_excels_owner_file_is_respected(earlier):
    earlier.with_name(f"~${earlier.name}").touch()
    with pytest.raises(InputError, match="open in Excel"):
        save(b"new", earlier)


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match=r"nowhere.* does not exist"):
        save(b"new", tmp_path / "nowhere" / "results.xlsx")

import json
import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner

import skq_xl as skq
from skq_xl.commands import main
from skq_xl.commands._flags import flag, read_study
from skq_xl.settings import Settings
from tests.commands.settings_table import PAGE, current_page
from tests.conftest import DATA

QUICK = ["--method", "published", "--resamples", "19"]
SAVED = DATA / "format_1"


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copy(DATA / "table_s1.csv", tmp_path / "étude 1.csv")


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def test_results_go_beside_the_input_and_replace_earlier_ones(study):
    for seed in (1, 2):
        result = run("analyze", study, *QUICK, "--seed", seed)
        assert result.exit_code == 0 and "BMDL" in result.stdout
    assert sorted(path.name for path in study.parent.iterdir()) == ["étude 1.csv", "étude 1_results.xlsx"]
    assert skq.read("étude 1_results.xlsx").settings.seed == 2


def test_json_is_all_that_is_printed_and_names_no_file(study):
    arguments = ["analyze", study, *QUICK, "--json", "--bmr-kind", "point", "--bmr", "42"]
    printed = subprocess.run([sys.executable, "-m", "skq_xl", *arguments], capture_output=True, check=True).stdout
    rows = json.loads(printed)["tables"]["bmd"]
    assert {row["Batch"]: round(row["bmd"], 1) for row in rows} == {"c1": 8.1, "c2": 8.0, "c3": 6.1}
    assert b"tude" not in printed and list(study.parent.iterdir()) == [study]
    assert json.loads(run(*arguments, "-o", "out.xlsx").stdout) == json.loads(printed)
    assert (study.parent / "out.xlsx").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--bmr", "ten"], "Type a number"),
        (["--method", "best"], "Choose one of"),
        (["--response", "Weight"], "Weight"),
        (["-o", "out.csv"], ".xlsx"),
        (["-o", "missing/out.xlsx"], "does not exist"),
        (["-o", "."], "is a folder"),
        (["-o", "x" * 300 + ".xlsx"], "xxx.xlsx"),
    ],
)
def test_bad_input_is_one_message_and_status_2(study, arguments, message):
    result = run("analyze", study, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and "Traceback" not in result.stderr
    assert list(study.parent.iterdir()) == [study]


def test_progress_goes_to_standard_error_and_leaves_the_json_clean(study, monkeypatch):
    monkeypatch.setattr("skq_xl.commands._output.QUIET_SECONDS", 0)
    result = run("analyze", study, *QUICK, "--json")
    assert "100%" in result.stderr and "bmd" in json.loads(result.stdout)["tables"]


def test_a_bad_cell_is_named(study):
    study.write_text(study.read_text().replace("19.630", "n.d."))
    result = run("analyze", study)
    assert result.exit_code == 2 and "C3" in result.stderr and "n.d." in result.stderr


def test_neither_the_input_nor_a_strangers_file_is_written_over(study):
    book = shutil.copy(SAVED / "template.xlsx", study.with_name("book.xlsx"))
    study.with_name("link.xlsx").hardlink_to(book)
    for output in ("book.xlsx", "link.xlsx"):
        assert "never written over" in run("analyze", book, "-o", output).stderr
    assert book.read_bytes() == (SAVED / "template.xlsx").read_bytes()
    study.with_name("book_results.xlsx").write_text("hers")
    assert run("analyze", book).exit_code == 2
    assert study.with_name("book_results.xlsx").read_text() == "hers"


def test_flags_override_stored_settings_even_with_a_default():
    stored = read_study(SAVED / "results.xlsx", {})[1]
    assert (stored.seed, stored.bmr_kind, stored.bmr) == (7, "point", 42)
    flagged = read_study(SAVED / "results.xlsx", {"seed": "0", "bmr_kind": "sd"})[1]
    assert (flagged.seed, flagged.bmr_kind, flagged.bmr) == (0, "sd", None)


def test_commas_separate_times(study):
    run("template", "dose-time-response")
    result = run("analyze", "dose_time_response.xlsx", *QUICK, "--json", "--times", "1,7", "--times", "28")
    assert {row["Time (days)"] for row in json.loads(result.stdout)["tables"]["bmd"]} == {1, 7, 28}


@pytest.mark.parametrize(("name", "flags"), [("results", []), ("template", ["--bmr-kind", "point", "--bmr", "42"])])
def test_workbooks_saved_in_format_1_analyse_again(name, flags):
    rows = json.loads(run("analyze", SAVED / f"{name}.xlsx", "--json", *QUICK, *flags).stdout)["tables"]["bmd"]
    assert [row["bmd"] for row in rows] == pytest.approx([8.065, 7.990, 6.141], abs=0.005)


def test_a_template_never_replaces_a_file(study):
    assert run("template").exit_code == 0
    assert skq.read("dose_response.xlsx").count.sum() == 120
    assert "may hold your data" in run("template").stderr
    assert "summary_data" in run("template", "--list").stdout
    assert "summary_data" in run("template", "nothing").stderr


def test_every_setting_has_a_flag_and_a_row_in_the_docs():
    printed = run("analyze", "--help").stdout
    assert all(f"{flag(name)} " in printed for name in Settings.declarations())
    assert PAGE.read_text(encoding="utf-8") == current_page(), "Run: python -m tests.commands.settings_table"

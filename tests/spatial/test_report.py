"""The sheets, the command, the template and the button."""

import json
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlwings as xw
from click.testing import CliRunner
from skq_udfs import ribbon

import skq_xl as skq
from skq_xl import progress, templates
from skq_xl.commands import main
from skq_xl.report import Chart, HeatMap, to_json
from skq_xl.spatial import read_survey, sampling
from skq_xl.spatial.report import spatial_report
from tests.addin import excel
from tests.addin.conftest import home, stand_in_engine  # noqa: F401
from tests.addin.test_buttons import alerts, contents, unsaved
from tests.spatial.studies import ROLES, brief, converged, tables

SAVED = Path(__file__).parent / "spatial_format_1.xlsx"
QUICK = ["--max-draws", "20", "--sensitivity", "no"]


def run(*arguments):
    return CliRunner().invoke(main, ["spatial", *map(str, arguments)])


def test_the_report_gives_the_fits_own_numbers(monkeypatch):
    fit, tasks = converged(), set()
    monkeypatch.setattr(sampling, "FIRST_DRAWS", 50), monkeypatch.setattr(sampling, "RHAT", 2)
    monkeypatch.setattr(sampling, "EFFECTIVE", 1)  # the two further fits stop early
    with progress.listening(lambda task, share: tasks.add(task)):
        report = spatial_report(fit)
    found = json.loads(to_json(report))
    assert found["notes"][0] == fit.notes[0] and found["notes"][1].startswith("c1, per 1 unit: higher odds")
    assert found["notes"][2].startswith("No clear link with c2") and "Sampling with the ranges doubled" in tasks
    (first, *_), rows = found["tables"]["odds_ratios"], found["tables"]["sensitivity"]
    expected = np.exp([*fit.coefficients.iloc[0, 1:4], fit.plug_in["mean"][0]])
    assert [first[key] for key in ("odds_ratio", "lower", "upper", "plug_in")] == pytest.approx(expected)
    assert [row["ranges"] for row in rows[:3]] == ["as fitted", "halved", "doubled"]
    assert len({row["odds_ratio"] for row in rows[:3]}) == 3 and found["tables"]["dic"][0]["dic"] == fit.dic
    assert found["tables"]["run"][0]["version"] == skq.__version__ and found["tables"]["run"][0]["seed"] == 0
    assert any(f"in {len(tables()[1])} people was related to c1 and c2" in note for note in found["notes"])
    risk, first_map, _ = (block for block in report.blocks() if isinstance(block, HeatMap))
    spot = fit.predict({"x": [risk.columns[12]], "y": [risk.rows[25]]})
    assert [risk.values[25, 12], first_map.values[25, 12]] == pytest.approx([spot.risk[0], spot.c1[0]])
    assert risk.rows[0] > risk.rows[-1] and sum(isinstance(block, Chart) for block in report.blocks()) == 1 + 2 + 1 + 5


def test_a_fit_that_leans_on_its_ranges_says_so():
    fit = replace(converged())
    fit.__dict__["_stretched"] = {"halved": fit._draws, "doubled": replace(fit._draws, terms=2 * fit._draws.terms)}
    assert any(note.startswith("Halving or doubling the ranges moves c1") for note in spatial_report(fit).notes)


def test_odds_ratios_are_for_a_round_step_a_doubling_or_a_label():
    samples, outcomes = tables()
    samples = samples.assign(c1=np.exp(samples.c1), c2=samples.c2 / samples.c2.std() * 5e-7).rename(
        columns={"c2": "c2 (g/g)"}
    )
    fit = brief(
        samples,
        outcomes.assign(u1=np.where(outcomes.u1 > 0, "yes", "no")),
        log="c1",
        sensitivity=False,
        random_effect=True,
    )
    table = spatial_report(fit).tables["odds_ratios"]
    assert table.column("per") == ["per doubling", "per 5e-07 g/g", "against no"]
    assert table.column("odds_ratio") == pytest.approx(
        np.exp(fit.coefficients["mean"][:3] * [np.log(2), 5e-7, 1]).tolist()
    )
    assert fit.coefficients.term.iloc[-1] == "(SD of the random effect)" and fit.coefficients.lower.iloc[-1] > 0


def test_two_files_give_a_workbook_that_gives_the_same_again(tmp_path):
    samples, outcomes = tables()
    samples.assign(Exclude=["x"] + [""] * 49).round(4).to_csv(tmp_path / "soil.csv", sep=";", decimal=",", index=False)
    outcomes.round(4).to_csv(tmp_path / "people.csv", index=False)
    done = run(tmp_path / "soil.csv", tmp_path / "people.csv", "--covariates", "u1", *QUICK)
    assert done.exit_code == 0 and done.stdout.startswith("NOT CONVERGED") and "higher odds" not in done.stdout
    book = openpyxl.load_workbook(tmp_path / "soil_spatial.xlsx")
    assert " ".join(book.sheetnames[:8]) == "Summary Coefficients Variograms Maps Homes Traces Methods Samples"
    assert book["Summary"]["A1"].value.startswith("NOT CONVERGED")
    with zipfile.ZipFile(tmp_path / "soil_spatial.xlsx") as parts:
        assert b'<c:logBase val="2"/>' in parts.read("xl/charts/chart1.xml")  # the forest plot
    again = json.loads(run(tmp_path / "soil_spatial.xlsx", "--json").stdout)["tables"]["coefficients"]
    direct = skq.fit_spatial(samples[1:].round(4), outcomes.round(4), **ROLES, max_draws=20)
    assert [row["mean"] for row in again] == direct.coefficients["mean"].tolist()
    refused = run(tmp_path / "soil.csv")
    assert refused.exit_code == 2 and "needs two tables" in refused.stderr


def test_a_workbook_of_format_1_still_opens():
    found = read_survey(SAVED, None, {})
    assert [term.name for term in found.terms] == [
        "Age (years)",
        "Smoker: yes",
        "As (mg/kg)",
        "Pb (mg/kg)",
        "Ni (mg/kg)",
    ]
    assert all(term.logged for term in found.chemicals) and found.values.shape == (120, 3) and found.case.sum() == 148


def test_the_button_on_the_template_finds_the_simulated_truth(tmp_path):
    templates.write("spatial", tmp_path / "spatial.xlsx")
    content = openpyxl.load_workbook(tmp_path / "spatial.xlsx")
    for name, value in {"sensitivity": "no", "max_draws": 100}.items():
        next(row for row in content["Settings"] if row[0].value == name)[1].value = value
    book = xw.Book(impl=excel.Book(excel.App(False, None), content, "Book1"))
    ribbon.press("spatial", book)
    rows = [[cell for cell in row if cell is not None] for row in contents(book)[book.sheets.active.name]]
    assert alerts(book) == [] and book.sheets.active.name == "SKQ Spatial risk - Summary"
    for term, truth in {"As (mg/kg)": 2.5, "Pb (mg/kg)": 1, "Age (years)": 1.35, "Smoker: yes": 2}.items():
        lower, upper = next(row for row in rows if row[:1] == [term])[3:5]
        assert lower < truth < upper


def test_the_button_first_adds_settings_to_a_workbook_that_has_none_of_its_own():
    sheets = {
        name: [list(each), *each.to_numpy().tolist()] for name, each in zip(("Soil", "People"), tables(), strict=True)
    }
    book = unsaved(sheets | {"Settings": [["Setting", "Value"], ["method", "published"]]})
    ribbon.press("spatial", book)
    assert "press the button again" in str(alerts(book)) and book.sheets.active.name == "SKQ Spatial settings"
    names = [row[0] for row in contents(book)["SKQ Spatial settings"]]
    for name, value in {"max_draws": 20, "sensitivity": "no", "chemicals": "c2"}.items():
        book.sheets.active.range((names.index(name) + 1, 2)).value = value
    ribbon.press("spatial", book)
    assert len(alerts(book)) == 1 and "Read 50 samples of c2, and" in str(contents(book)["SKQ Spatial risk - Summary"])


def test_nothing_spatial_is_loaded_for_the_main_job():
    code = (
        "import sys, skq_xl.analysis, skq_xl.commands.spatial, skq_udfs.features as f; f.buttons();"
        "print([name for name in sys.modules if name.startswith(('skq_xl.spatial', 'arviz'))])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "[]"

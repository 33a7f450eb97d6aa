import json
import math
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skq_xl.report import (
    Above,
    Axis,
    Band,
    Chart,
    Column,
    Formula,
    HeatMap,
    Line,
    Points,
    Report,
    Sheet,
    Table,
    Text,
    data_sheet,
    to_json,
    write_workbook,
)  # fmt: skip
from skq_xl.report.workbook import sheet_names, workbook_bytes
from skq_xl.report.workbook.scales import scale_for
from tests.report.books import audit, cached, cells, charts, find

AWKWARD = ["=1+1", "<b>", "<r>x</r>", "Data!A1", "+A1", "{=A1}", "http://a.example", 'a"&b', "long " * 60 + "end"]


def every_block():
    dose = np.r_[0, np.geomspace(0.01, 100, 60)]
    mean = 100 / (1 + dose / 3)
    x, y = np.random.default_rng(0).uniform(0, 1, (2, 80)) * [[3000], [2000]] + [[178_000], [330_000]]
    curve = [
        Band(dose, mean - 5, mean + 6),
        Line(dose, mean),
        Points([0, 1, 100], [99, 75, 3], "seen", y_bars=([90, 70, 1], [104, 81, 4])),
    ]
    ranked = Points([1, 4, 9], [0, 1, 2], x_bars=([0.5, 2, 7], [2, math.inf, 10]))
    frame = pd.DataFrame({"dose": [0.5, 1e-10], "count": [1, 2], "ok": [True, False], "bmd": [np.nan, np.inf]})
    blocks = [
        Text("Title", "title"),
        Text("A note."),
        Text("A caution.", "caution"),
        Table("bmd", "Doses", [Column("bmd", "BMD", 3)], [[1.23456], [Above(20)]]),
        Table.from_frame("frame", "Frame", frame),
        Chart("Curve", Axis("Dose", log=True, low=0.5), Axis("Response"), curve),
        Chart("Map", Axis("x"), Axis("y"), [Points(x, y, shades=x - y)], same_scale=True),
        Chart("Ranking", Axis("BMD"), Axis(labels=["first", "second", "third"]), [ranked]),
        Chart("Nothing", Axis(), Axis(), [Points([np.nan], [1])]),
        HeatMap("Heat", "Day", [1, 7], "Dose", [0, 5, 10], [[1, 2, 3], [4, np.nan, 6]]),
    ]
    picture = HeatMap("Picture", "y", range(20), "x", range(30), np.add.outer(range(20), range(30)), show_values=False)
    return Report("All", [Sheet("It's all", blocks), Sheet("Picture", [picture])], [data_sheet(["a"], [[1]])])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("book") / "all.xlsx"
    write_workbook(every_block(), path)
    return path


def test_every_block_passes_the_audit(saved):
    assert audit(saved) == []


def test_charts_refer_only_to_their_own_sheet_and_cache_its_numbers(saved):
    sheet = openpyxl.load_workbook(saved)["It's all"]
    references = [reference for chart in charts(saved) for reference in find(chart, "//c:numRef")]
    assert len(references) > 20
    for reference in references:
        name, _, area = find(reference, "c:f/text()")[0].partition("!")
        assert name == "'It''s all'"
        held = [cell.value for (cell,) in sheet[area if ":" in area else f"{area}:{area}"] if cell.value is not None]
        assert cached(reference, ".") == pytest.approx(held)


def test_control_is_drawn_at_the_end_of_a_log_axis_labelled_zero(saved):
    curve = charts(saved)[0]
    assert find(curve, "//c:valAx[1]//c:logBase/@val") == ["10"]
    assert find(curve, "//c:valAx[1]//c:min/@val") == ["0.1"]
    assert find(curve, "//c:valAx[1]/c:numFmt/@formatCode") == ['[<0.2]"0";General']
    assert cached(curve, "//c:ser[last()]/c:xVal") == [0.1, 1, 100]
    assert min(cached(curve, "//c:xVal")) > 0  # Excel warns of anything else on a log axis
    assert cached(curve, "//c:ser[last()]//c:minus") == [9, 5, 2]
    assert cached(curve, "//c:ser[last()]//c:plus") == [5, 6, 1]


def test_band_is_filled_between_its_bounds(saved):
    hatching = find(charts(saved)[0], "//c:ser[1]")[0]
    dose = np.array(cached(hatching, "c:xVal"))[::2]
    strokes = np.sort(np.reshape(cached(hatching, "c:yVal"), (-1, 2))) - 100 / (1 + dose[:, None] / 3)
    assert strokes[dose > 0.2] == pytest.approx(np.tile([-4.1, 5.1], ((dose > 0.2).sum(), 1)), abs=0.4)  # less a pen
    assert not ((dose > 0.151) & (dose < 0.2)).any()  # the break between the control and the doses


def test_an_open_bound_runs_to_the_edge(saved):
    ranking = charts(saved)[2]
    edge = float(find(ranking, "//c:valAx[1]//c:max/@val")[0])
    assert cached(ranking, "//c:ser[1]//c:plus") == pytest.approx([1, 1.005 * edge - 4, 1])
    assert find(ranking, "//c:dLbl//a:t/text()") == ["first", "second", "third"]


def test_a_map_has_one_scale_and_keeps_every_point(saved):
    chart = charts(saved)[1]
    spans = [
        np.ptp([float(v) for v in find(chart, f"//c:valAx[{n}]/c:scaling/*[self::c:min or self::c:max]/@val")])
        for n in (1, 2)
    ]
    plot = [float(find(chart, f"//c:plotArea/c:layout//c:{side}/@val")[0]) for side in "wh"]
    assert spans[0] / spans[1] == pytest.approx(plot[0] * 472 / (plot[1] * 438), rel=0.01)
    assert len(cached(chart, "//c:xVal")) == 80


def test_numbers_keep_full_precision_behind_their_format(saved):
    shown = {cell.value: cell.number_format for cell in cells(saved)}
    assert shown[1.23456] == "0.00"
    assert shown[1e-10] == "0.000E+00"
    assert "> 20" in shown


def test_json_is_strict_and_leaves_out_the_inputs():
    parsed = json.loads(to_json(every_block()), parse_constant=pytest.fail)
    assert parsed == {
        "tables": {
            "bmd": [{"bmd": 1.23456}, {"bmd": None}],
            "frame": [
                {"dose": 0.5, "count": 1, "ok": True, "bmd": None},
                {"dose": 1e-10, "count": 2, "ok": False, "bmd": None},
            ],
        },
        "notes": ["A note.", "A caution."],
    }


def test_awkward_labels_are_text_everywhere(tmp_path):
    sheets = []
    for label in AWKWARD:
        chart = Chart(label, Axis(label), Axis(labels=[label]), [Points([1], [0], label, labels=[label])])
        heat = HeatMap(label, label, [label], label, [label], [[1]])
        sheets.append(Sheet(label, [Text(label), Table("", label, [Column(label)], [[label]], label), chart, heat]))
    path = tmp_path / "labels.xlsx"
    write_workbook(Report("=1+1", sheets, [data_sheet(AWKWARD, [AWKWARD])]), path)
    assert audit(path) == []
    assert not [cell for cell in cells(path) if cell.data_type == "f" or cell.hyperlink]
    assert list(openpyxl.load_workbook(path)["Data"].values) == [tuple(AWKWARD)] * 2
    for label, chart in zip(AWKWARD, charts(path), strict=True):
        assert not find(chart, "//c:title//c:f | //c:dLbl//c:f")
        words = [text.replace("\u200b", "") for text in find(chart, "//a:t/text()")]
        assert len(words) == 4
        assert all(word == label or (len(label) > 100 and word.endswith("end")) for word in words)


def test_a_formula_shows_its_cached_value(tmp_path):
    spill = Formula("=SKQ_BMD(A1:C9)", spill=[["bmd", "bmdl"], [2.5, 1.5]])
    report = Report(
        "", [Sheet("First", [Text("Title", "title")]), data_sheet(["f"], [[spill]], "F")], [data_sheet(["a"], [])]
    )
    write_workbook(report.with_banner(Text(Formula("=1+1", "two"))).without_inputs(), tmp_path / "f.xlsx")
    live, shown = (openpyxl.load_workbook(tmp_path / "f.xlsx", data_only=only) for only in (False, True))
    assert live.sheetnames == ["First", "F"]
    assert (live["First"]["A2"].value, shown["First"]["A2"].value) == ("=1+1", "two")
    assert list(shown["F"].values)[1:] == [("bmd", "bmdl"), (2.5, 1.5)]


def test_recurring_notes_are_lettered_on_the_sheet_and_whole_in_json(tmp_path):
    notes = ["Loose. Only 1.5 here.", "Loose. Wide.", "", "Wide.", "Loose."]
    report = Report("", [Sheet("S", [Table("t", "", [Column("note", footnotes=True)], [[note] for note in notes])])])
    write_workbook(report, tmp_path / "n.xlsx")
    written = [cell.value for cell in cells(tmp_path / "n.xlsx")]
    assert written == ["note", "See a. Only 1.5 here.", "See a, b.", "See b.", "See a.", "(a) Loose.", "(b) Wide."]
    assert [row["note"] for row in json.loads(to_json(report))["tables"]["t"]] == notes


def test_pages_break_between_charts(tmp_path):
    chart = Chart("", Axis(), Axis(), [Line([0, 1], [0, 1])])
    write_workbook(Report("", [Sheet("S", [Text("Title", "title"), *[chart] * 15])]), tmp_path / "p.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "p.xlsx")["S"]
    breaks = [each.id for each in sheet.row_breaks.brk]
    assert len(breaks) == 2
    assert not [at for at in breaks for each in sheet._charts if each.anchor._from.row < at <= each.anchor.to.row]


def test_the_same_report_gives_the_same_bytes():
    assert workbook_bytes(every_block()) == workbook_bytes(every_block())


@given(st.lists(st.text(max_size=40) | st.sampled_from(["History", "a", "A", "'a'"]), max_size=6))
def test_sheet_names_are_ones_that_excel_accepts(wanted):
    names = sheet_names(wanted)
    assert len({name.casefold() for name in names} - {"history"}) == len(wanted)
    assert all(re.fullmatch(r"[^\[\]:*?/\\]{1,31}", name) and name == name.strip("'") for name in names)


@given(
    st.lists(st.floats(-1, 1).map(lambda v: round(v, 6)), min_size=1, max_size=5), st.integers(-12, 12), st.booleans()
)
def test_an_axis_holds_its_data_with_few_ticks(values, power, log):
    values = (np.abs(values) if log else np.array(values)) * 10.0**power
    scale = scale_for(Axis(log=log), values, np.empty(0), ticks=7)
    placed = scale.place(values)
    assert placed == pytest.approx(scale.clip(placed), rel=1e-8, abs=0)
    ticks = np.log(scale.high / scale.low) / np.log(scale.step) if scale.log else (scale.high - scale.low) / scale.step
    assert 0.99 < ticks < 9

"""Our wrappers and decorators against xlwings' own generator, converters and Windows back end."""

import datetime
import importlib
import io
import re
import sys
from decimal import Decimal
from types import SimpleNamespace
from unittest.mock import MagicMock

import openpyxl
import pytest
import skq_udfs
import xlwings as xw
from skq_installer.macros import modules
from skq_udfs import registration
from skq_udfs.features import formulas

from tests.addin import excel
from tests.addin.programs import LINUX_ONLY

pytestmark = LINUX_ONLY
MISSING = -2147352572  # how VBA passes an omitted argument
PUBLISHED = (("method", "published"), ("resamples", 39.0))
PYWIN32 = "pythoncom pywintypes win32api win32con win32gui win32process win32timezone win32com win32com.client"


@pytest.fixture
def udfs(monkeypatch):
    """xlwings.udfs, with stand-ins for pywin32, and skq_udfs as it is when imported on Windows."""
    loaded = set(sys.modules)
    for name in [*PYWIN32.split(), "xlwings._win32patch", "xlwings.com_server"]:
        monkeypatch.setitem(sys.modules, name, MagicMock(TimeType=datetime.datetime, __file__=name))
    for name in ("windll", "oledll", "PyDLL"):
        monkeypatch.setattr(f"ctypes.{name}", MagicMock(), raising=False)
    windows, module = map(importlib.import_module, ["xlwings._xlwindows", "xlwings.udfs"])
    monkeypatch.setitem(xw.engines.engines_by_name, "excel", xw.Engine(impl=windows.engine))
    for name in ("func", "arg", "ret"):
        monkeypatch.setattr(xw, name, getattr(module, f"xl{name}"))
    monkeypatch.setattr(windows, "is_range_instance", lambda value: hasattr(value, "current_region"))
    monkeypatch.setattr(windows, "Range", lambda xl: xl or SimpleNamespace())
    registration.registered.cache_clear()
    yield module
    registration.registered.cache_clear()
    for name in {"xlwings._xlwindows", "xlwings.udfs"} - loaded:
        del sys.modules[name]
        delattr(xw, name.partition(".")[2])


def reference(rows, address):
    """A range as a formula receives it, on a sheet that holds `rows` from B3."""
    content = openpyxl.Workbook()
    for row in [[], [], *([None, *row] for row in rows)]:
        content.active.append(row)
    return excel.Book(excel.App(), content, "Book1").sheets(1).range(address)


def test_wrappers_are_the_ones_that_xlwings_would_write(udfs):
    generated = io.StringIO()
    udfs.generate_vba_wrapper("skq_udfs", skq_udfs, generated, SimpleNamespace(Name="skq"))
    telling = r"^\s*(Function .*|If TypeOf .*|.*Application\.Caller\))$"
    theirs = re.findall(telling, generated.getvalue(), re.M)
    assert len(theirs) == 3 * len(formulas()) and re.findall(telling, modules("python")["Formulas"], re.M) == theirs


@pytest.mark.parametrize("name", formulas())
def test_xlwings_sees_the_declared_help_and_options(name, udfs):
    seen, formula = getattr(skq_udfs, name).__xlfunc__, formulas()[name]
    assert (seen["category"], seen["ret"]["doc"], seen["volatile"]) == ("SKQ", formula.help, False)
    assert [(each["name"], each["doc"]) for each in seen["args"]] == [(a.name, a.help) for a in formula.arguments]
    assert all(each["options"]["ndim"] == 2 and each["options"]["err_to_str"] for each in seen["args"])


def test_whole_columns_constants_and_omitted_arguments_pass_through_xlwings(udfs, rows):
    expected = skq_udfs.SKQ_BMD(rows, None, "relative", PUBLISHED)
    assert expected[0][:2] == ["Batch", "bmd"]
    for data in (reference(rows, "B3:D1048576"), tuple(map(tuple, rows))):
        assert udfs.call_udf("skq_udfs", "SKQ_BMD", (data, MISSING, "relative", PUBLISHED)) == expected


@pytest.mark.parametrize(
    ("code", "text"), [(-2146826281, "#DIV/0!"), (-2146826243, "#SPILL!"), (-2146826238, "#CALC!")]
)
def test_an_error_is_neither_an_empty_cell_nor_a_number(code, text, udfs, rows):
    rows[7][2] = code
    ((answer,),) = udfs.call_udf("skq_udfs", "SKQ_FIT", (tuple(map(tuple, rows)), MISSING))
    assert answer.startswith("#SKQ! ") and text in answer and "C8" in answer


def test_a_reference_is_reported_at_its_real_cell(udfs, rows):
    rows[7][2] = "#N/A"
    ((answer,),) = udfs.call_udf("skq_udfs", "SKQ_FIT", (reference(rows, "B3:D200"), MISSING))
    assert 'Sheet "Sheet", cell D10' in answer and "counts as A1" not in answer
    ((answer,),) = udfs.call_udf("skq_udfs", "SKQ_FIT", (reference(rows, "B3:D9,B12:D200"), MISSING))
    assert answer.startswith("#SKQ! ") and "one rectangle" in answer


def test_long_text_runs_on_so_that_excel_accepts_the_array(udfs):
    note = " ".join(["word"] * 130)
    written = xw.conversion.write([["bmd", "note"], [1.5, note]], None, {"convert": registration.Cells})
    assert written[0] == ["bmd", "note", "", ""] and " ".join(written[1][1:]) == note
    assert max(map(len, written[1][1:])) <= 255


def test_a_currency_format_costs_no_digits(monkeypatch):
    cells = reference([[1, 2]], "B3:C3")
    monkeypatch.setattr(type(cells), "raw_value", ((Decimal("0.1235"), "a"),))
    monkeypatch.setattr(type(cells), "api", SimpleNamespace(Value2=((0.123456, "a"),)))
    assert registration.read_range(xw.Range(impl=cells)).rows == [[0.123456, "a"]]

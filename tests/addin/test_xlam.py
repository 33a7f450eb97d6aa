"""skq.xlam: its package, its ribbon, and its VBA under two checkers and an interpreter."""

import json
import re
import subprocess
import sys
import warnings
import zipfile
from importlib.resources import files
from types import SimpleNamespace

import pytest
from antlr4 import CommonTokenStream, InputStream
from antlr4_vba.vbaLexer import vbaLexer
from antlr4_vba.vbaParser import vbaParser
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from openxml_audit import OpenXmlValidator
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter._preprocess import strip_directives
from pyvbaanalysis import analyze_module, analyze_office_file
from skq_installer.macros import literal, modules
from skq_installer.xlam import RIBBON_PART, build_xlam
from skq_udfs import ribbon
from skq_udfs.features import buttons

from tests.addin.programs import LINUX_ONLY

PYTHON = "C:\\Users\\Zoë O'Neil & 李\\AppData\\Local\\skq-xl\\env\\1\\Scripts\\python.exe"
HOSTILE = "a=b $(touch hacked) `touch hacked` '|; é 李.xlsx"

# Stand-ins for what the interpreter lacks: a ribbon control, and the two ways of starting a program.
CONTROL = "Public Tag As String"
SHELL = """Public Function Run(command, style, wait)
    Debug.Print command
    Run = Outcome
End Function"""
HOST = """Public Outcome
Public Function CreateObject(name)
    Set CreateObject = New WshShell
End Function
Public Function AppleScriptTask(script, handler, parameters)
    Debug.Print parameters
    AppleScriptTask = CStr(Outcome)
End Function
Public Sub Click(tag, status)
    Dim control As New IRibbonControl
    control.Tag = tag
    Outcome = status
    {callback} control
End Sub"""


@pytest.fixture(scope="module")
def xlam(tmp_path_factory):
    path = tmp_path_factory.mktemp("xlam") / "skq.xlam"
    build_xlam(path, PYTHON)
    return path


@pytest.fixture(scope="module")
def sources(xlam):
    """As olevba reads them back."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        from oletools.olevba import VBA_Parser

    found = {name.split(".")[0]: code for *_, name, code in VBA_Parser(str(xlam)).extract_macros()}
    return {name: re.sub(r"(?m)^Attribute .*\n", "", code.replace("\r\n", "\n")) for name, code in found.items()}


@pytest.fixture(scope="module")
def tab(xlam):
    with zipfile.ZipFile(xlam) as package:
        assert RIBBON_PART.encode() in package.read("_rels/.rels")
        return etree.fromstring(package.read(RIBBON_PART))


def syntax_errors(source):
    parser = vbaParser(CommonTokenStream(vbaLexer(InputStream(f'Attribute VB_Name = "M"\n{source}\n'))))
    parser.removeErrorListeners()
    parser.startRule()
    return parser.getNumberOfSyntaxErrors()


def click(sources, tag, *, callback="PressButton", mac=False, status=0, workbook="Book1"):
    excel = ExcelApplication()
    if workbook:
        excel.add_workbook().name = workbook
    launch = strip_directives(sources["Launch"], constants={"Mac": mac}).replace("Application.Hwnd", "77")
    for name, source in {"Launch": launch, "Installation": sources["Installation"], "Host": HOST}.items():
        excel.add_module(source.replace("{callback}", callback), name=name)
    excel.add_module(CONTROL, name="IRibbonControl", kind="class")
    excel.add_module(SHELL, name="WshShell", kind="class")
    excel.run("Click", tag, status)
    return excel


def test_olevba_reads_back_what_was_written_and_builds_repeat(sources, xlam, tmp_path):
    written = modules(PYTHON)
    assert {name: sources[name].strip() for name in written} == {name: text.strip() for name, text in written.items()}
    assert all(text.isascii() and max(map(len, text.splitlines())) < 1024 for text in written.values())
    build_xlam(tmp_path / "again.xlam", PYTHON)
    assert (tmp_path / "again.xlam").read_bytes() == xlam.read_bytes()


def test_the_package_is_valid(xlam):
    assert [str(error) for error in OpenXmlValidator().validate(xlam).errors] == []


def test_pyvbaanalysis_finds_nothing(xlam):
    found = [(name, each) for name, problems in analyze_office_file(xlam).items() for each in problems]
    assert [(name, each.message) for name, each in found if name != "xlwings" or each.severity.value == "error"] == []
    assert analyze_module('Option Explicit\nSub A()\n    Dim n As Long\n    n = "x"\nEnd Sub\n')


def test_antlr_parses_every_module_for_windows_and_mac(sources):
    variants = {strip_directives(re.sub(r"(?m)^#Const .*", "", text)) for text in sources.values()}
    variants |= {strip_directives(text, constants={"Mac": True}) for name, text in sources.items() if name != "xlwings"}
    assert [text[:200] for text in variants if syntax_errors(text)] == []
    assert syntax_errors("Sub A()\n    If True Then\n        Beep\nEnd Sub")


def test_the_ribbon_keeps_to_microsofts_schema(tab):
    path = files("openxml_audit") / "data/openxml/schemas/schemas_microsoft_com_office_2009_07_customui.json"
    schema = json.loads(path.read_text("utf-8-sig"))
    types = {each["Name"]: each for each in schema["Types"]}

    def check(element, name):
        allowed = {each["QName"].lstrip(":"): each for each in types[name].get("Attributes", [])}
        for key, value in element.attrib.items():
            limits = [a for rule in allowed[key].get("Validators", []) for a in rule.get("Arguments", [])]
            assert all(0 < len(value) <= int(each["Value"]) for each in limits if each.get("Name") == "MaxLength")
        children = {child["Name"].rpartition(":")[2]: child["Name"] for child in types[name].get("Children", [])}
        for child in element:
            check(child, children[etree.QName(child).localname])

    assert etree.QName(tab).namespace == schema["TargetNamespace"]
    check(tab, next(name for name in types if name.endswith(":customUI")))
    ids = tab.xpath("//@id")
    assert len(set(ids)) == len(ids) and all(re.fullmatch(r"[A-Za-z_]\w*", each) for each in ids)
    labels = {"New study", "Check data", "Analyse", "Fit curves", "Predict", "Benchmark dose", "Settings", "Help"}
    assert labels | {"Self-test"} <= set(tab.xpath("//*[@imageMso and @supertip]/@label"))


def test_every_control_reaches_its_python_function(tab, sources, monkeypatch):
    reached, book = [], SimpleNamespace(app=SimpleNamespace())
    monkeypatch.setattr(ribbon, "_excel", lambda window: window == "77" and SimpleNamespace(books={HOSTILE: book}))
    monkeypatch.setattr(
        type(buttons()["fit"]), "__call__", lambda self, _, *choice: reached.append((self.name, *choice))
    )
    controls = tab.xpath("//*[@onAction]")
    for control in controls:
        excel = click(sources, control.get("tag"), callback=control.get("onAction"), workbook=HOSTILE)
        program, code, rest = re.fullmatch(r'"([^"]+)" -I -c "([^"]+)" ([-=\w ]+)', excel.console[0]).groups()
        assert program == PYTHON and not excel.dialogs and excel.evaluate("Application.StatusBar") is False
        monkeypatch.setattr(sys, "argv", ["-c", *rest.split()])
        exec(code, {})
    assert reached == [tuple(control.get("tag").split(":")) for control in controls]
    assert {name for name, *_ in reached} == set(buttons())


@LINUX_ONLY
@pytest.mark.parametrize("exists", [True, False])
def test_on_mac_the_shell_gets_a_command_that_no_name_can_bend(exists, tmp_path, home):
    python = home / "python"
    if exists:
        python.write_text('#!/bin/sh\nprintf "%s\\n" "$@" > arguments\n')
        python.chmod(0o755)
    (parameters,) = click(modules(str(python)), "fit", mac=True, workbook=HOSTILE).console
    # Join the command as xlwings' AppleScript does, from that script's own text.
    (script,) = (each.read_text("utf-8") for each in files("xlwings").iterdir() if each.name.endswith(".applescript"))
    values = dict(zip(re.search(r"set \{(.*)\} to Split", script)[1].split(", "), parameters.split("|"), strict=True))
    pieces = re.findall(r'"((?:\\.|[^"\\])*)"|(\w+)', re.search(r"set ShellCommand to (.*?)\n\ttry", script, re.S)[1])
    command = "".join(values[name] if name else text.replace('\\"', '"') for text, name in pieces)
    assert subprocess.run(["sh", "-c", f"{command} wait"], cwd=tmp_path).returncode == (0 if exists else 1)
    if exists:
        arguments = (tmp_path / "arguments").read_text().splitlines()
        assert arguments[0] == "-I" and "prepare_sys_path('false');import skq_udfs.ribbon" in arguments[6]
        assert bytes.fromhex(arguments[7].split("-")[-1]).decode("utf-16-be") == HOSTILE
    assert not (tmp_path / "hacked").exists()


@pytest.mark.parametrize("mac", [False, True])
def test_a_python_that_fails_is_a_message_and_no_workbook_is_needed(mac, sources):
    excel = click(sources, "fit", mac=mac, status=1, workbook=None)
    assert "Check skq-xl" in excel.dialogs[0][1] and excel.evaluate("Application.StatusBar") is False
    assert len(excel.workbooks()) == 1 and len(excel.console) == 1


def test_no_workbook_has_a_say_in_what_runs(sources):
    code = re.sub(r"(?m)^\s*'.*", "", "\n".join(sources.values()))
    assert re.findall(r"ActiveWorkbook\W+\w+", code) == ["ActiveWorkbook Is", "ActiveWorkbook.Name"]
    assert not re.search(r"Sheets|Environ|\.conf|RunPython|FullName|CurDir|Open \w+ For", code)
    excel = click(sources, "fit")
    assert excel.run("XLPyCommand") == f'"{PYTHON}" -I -c "import xlwings; xlwings.serve(\'$(CLSID)\')"'
    assert (excel.run("GetConfig", "INTERPRETER_WIN"), excel.run("GetConfig", "CONDA PATH")) == (PYTHON, "")


@given(st.text(st.characters(max_codepoint=0xFFFF, exclude_categories=["Cs"]), max_size=12))
def test_any_text_survives_as_a_literal(text):
    assert ExcelApplication().evaluate(literal(text)) == text

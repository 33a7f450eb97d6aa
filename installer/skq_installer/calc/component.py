"""Runs inside LibreOffice, on its Python, and hands each formula to a worker on skq-xl's Python.

Only the standard library and UNO exist here. The build fills in INTERPRETER and FORMULAS.
"""

import json
import os
import re
import subprocess

import unohelper
from com.sun.star.task import XJob
from com.sun.star.util.NumberFormat import DATE, LOGICAL
from org.skqxl import XFormulas

INTERPRETER = ""
FORMULAS = []


class Worker:
    """One process for the whole session, so that fits are cached. It ends when LibreOffice closes the pipe."""

    process = None

    def ask(self, request):
        try:
            if self.process is None or self.process.poll() is not None:
                self.process = start()
            self.process.stdin.write(json.dumps(request).encode() + b"\n")
            self.process.stdin.flush()
            return json.loads(self.process.stdout.readline())
        except (OSError, ValueError):
            self.process = None
            return [["#SKQ! Python did not answer. Open 'Check skq-xl', or run skq-xl-setup doctor."]]


def start():
    # LibreOffice points these at its own Python and libraries.
    foreign = ("PYTHONHOME", "PYTHONPATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")
    return subprocess.Popen(
        [INTERPRETER, "-I", "-m", "skq_udfs.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={name: value for name, value in os.environ.items() if name not in foreign},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


WORKER = Worker()


def sent(value, document):
    """An argument as JSON can carry it: a value, rows less the blank ones that end a whole column, or a Grid."""
    if hasattr(value, "getRangeAddress"):
        return grid(value, document)
    if not isinstance(value, tuple):
        return value
    height = len(value)
    blank = ("",) * len(value[0])
    while height and value[height - 1] == blank:
        height -= 1
    return value[:height]


def grid(cells, document):
    """The used part of a range, and its place."""
    sheet, place = cells.Spreadsheet, cells.getRangeAddress()
    cursor = sheet.createCursor()
    cursor.gotoEndOfUsedArea(False)
    used, top, left = cursor.getRangeAddress(), place.StartRow, place.StartColumn
    bottom, right = min(place.EndRow, used.EndRow), min(place.EndColumn, used.EndColumn)
    rows = []
    if bottom >= top and right >= left:
        cells = sheet.getCellRangeByPosition(left, top, right, bottom)
        rows = [["#VALUE!" if cell is None else cell for cell in row] for row in cells.getDataArray()]
        for alike in cells.getUniqueCellFormatRanges():
            convert = meaning(document, alike.NumberFormat)
            for part in alike.getRangeAddresses() if convert else ():
                for row in rows[part.StartRow - top : part.EndRow - top + 1]:
                    span = slice(part.StartColumn - left, part.EndColumn - left + 1)
                    row[span] = [convert(cell) if isinstance(cell, float) else cell for cell in row[span]]
    return {"rows": rows, "sheet": sheet.Name, "row": top, "column": left}


def meaning(document, number_format):
    """Dates, TRUE and FALSE are numbers here, known only by their format."""
    kind = document.NumberFormats.getByKey(number_format).Type
    if kind & DATE:
        first = document.NullDate
        return lambda days: {"after": [first.Year, first.Month, first.Day], "days": days}
    return bool if kind & LOGICAL else None


def method(name):
    def call(self, document, *arguments):
        rows = WORKER.ask({"name": name, "arguments": [sent(value, document) for value in arguments]})
        return tuple(map(tuple, rows))

    return call


Formulas = type("Formulas", (unohelper.Base, XFormulas), {name: method(name) for name in FORMULAS})


class Relink(unohelper.Base, XJob):
    """Runs when a spreadsheet opens. LibreOffice 7.4 does not know SKQ_BMD in an .xlsx file until it is typed again."""

    def execute(self, arguments):
        environment = next(each.Value for each in arguments if each.Name == "Environment")
        document = next(each.Value for each in environment if each.Name == "Model")
        modified = document.isModified()
        for sheet in document.Sheets:
            search = sheet.createSearchDescriptor()
            search.SearchString = "skq_"
            found = sheet.findAll(search)
            for cell in list(found.Cells) if found else ():
                relink(sheet, cell)
        document.setModified(modified)


def relink(sheet, cell):
    # An unknown name comes back in lower case. Text in quotes is matched first, and so left alone.
    unknown = r'"[^"]*"|(?<![\w.])(' + "|".join(FORMULAS).lower() + r")(?=\()"
    old = cell.Formula[1:-1] if cell.ArrayFormula else cell.Formula
    new = re.sub(unknown, lambda found: f"org.skqxl.Formulas.{found[1]}".upper() if found[1] else found[0], old)
    if new == old or cell.Type.value != "FORMULA":
        return
    if cell.ArrayFormula:
        cursor = sheet.createCursorByRange(cell)
        cursor.collapseToCurrentArray()
        cursor.ArrayFormula = new
    else:
        cell.Formula = new


g_ImplementationHelper = unohelper.ImplementationHelper()
g_ImplementationHelper.addImplementation(lambda _: Formulas(), "org.skqxl.Formulas", ("com.sun.star.sheet.AddIn",))
g_ImplementationHelper.addImplementation(lambda _: Relink(), "org.skqxl.Relink", ("org.skqxl.Relink",))

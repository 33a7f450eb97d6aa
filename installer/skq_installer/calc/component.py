"""Runs inside LibreOffice, on its Python, and hands each formula to a worker on skq-xl's Python.

Only the standard library and UNO exist here. The build fills in INTERPRETER and FORMULAS.
"""

import json
import os
import subprocess

import unohelper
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


def sent(value):
    """An argument as JSON can carry it: a value, or rows less the blank ones that end a whole column."""
    if not isinstance(value, tuple):
        return value
    height = len(value)
    blank = ("",) * len(value[0])
    while height and value[height - 1] == blank:
        height -= 1
    return value[:height]


def method(name):
    def call(self, *arguments):
        rows = WORKER.ask({"name": name, "arguments": [sent(value) for value in arguments]})
        return tuple(map(tuple, rows))

    return call


Formulas = type("Formulas", (unohelper.Base, XFormulas), {name: method(name) for name in FORMULAS})

g_ImplementationHelper = unohelper.ImplementationHelper()
g_ImplementationHelper.addImplementation(
    lambda context: Formulas(), "org.skqxl.Formulas", ("com.sun.star.sheet.AddIn",)
)

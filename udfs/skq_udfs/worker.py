"""Answers LibreOffice's formulas: a line of JSON in, a line of JSON out, until the input ends."""

import json
import sys
from contextlib import redirect_stdout
from typing import Any

from skq_udfs.declaration import REFUSAL, Rows
from skq_udfs.features import formulas
from skq_xl.study import Grid


def answer(request: dict[str, Any]) -> Rows:
    if request["name"] not in formulas():
        return [[f"{REFUSAL} The extension and skq-xl differ in version. Run the installer again."]]
    values = [Grid(**value) if isinstance(value, dict) else value for value in request["arguments"]]
    return formulas()[request["name"]](*values)


def main() -> None:
    for line in sys.stdin.buffer:
        with redirect_stdout(sys.stderr):
            rows = answer(json.loads(line))
        print(json.dumps(rows), flush=True)


if __name__ == "__main__":
    main()

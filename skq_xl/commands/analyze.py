from pathlib import Path
from typing import Any

import click

from skq_xl.commands._flags import read_study, setting_flags
from skq_xl.commands._output import FILE, deliver, destination, output_flags, progress_bar
from skq_xl.settings import Settings


@click.command("analyze")
@click.argument("file", type=FILE)
@output_flags
@setting_flags(Settings)
def command(file: Path, output: Path | None, as_json: bool, launch: bool, **flags: Any) -> None:
    """Fit curves and find benchmark doses for the study in FILE.

    The results go to FILE_results.xlsx, beside FILE. Flags override the workbook's Settings sheet.
    """
    from skq_xl.analysis import analyze

    path = destination(output, as_json, [file])
    with progress_bar():
        report = analyze(*read_study(file, flags))
    deliver(report, path, as_json, launch)

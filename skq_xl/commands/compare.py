from pathlib import Path
from typing import Any

import click

from skq_xl.commands._flags import read_study, setting_flags
from skq_xl.commands._output import FILE, deliver, destination, output_flags, progress_bar
from skq_xl.settings import Settings


@click.command("compare")
@click.argument("file", type=FILE)
@output_flags
@setting_flags(Settings, only=set(Settings.declarations()) - {"reference"})
def command(file: Path, output: Path | None, as_json: bool, launch: bool, **flags: Any) -> None:
    """Fit the study in FILE by every method, and say whether they agree.

    The results go to FILE_comparison.xlsx, beside FILE. --method names the one that the others are compared with.
    """
    from skq_xl.second_opinions import compare

    path = destination(output, as_json, [file], "comparison")
    with progress_bar():
        report = compare(*read_study(file, flags))
    deliver(report, path, as_json, launch)

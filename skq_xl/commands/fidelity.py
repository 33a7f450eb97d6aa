from pathlib import Path
from typing import Any

import click

from skq_xl.commands._flags import setting_flags
from skq_xl.commands._output import FILE, deliver, destination, output_flags, progress_bar
from skq_xl.settings.fidelity import FidelitySettings


@click.command("fidelity")
@click.argument("file", type=FILE)
@click.argument("accurate", type=FILE, required=False)
@output_flags
@setting_flags(FidelitySettings)
def command(file: Path, accurate: Path | None, output: Path | None, as_json: bool, launch: bool, **flags: Any) -> None:
    """Sharpen a few runs of an accurate experiment with many runs of a cheap one.

    Give two files, the cheap runs first. Or give one: a workbook with sheets called Cheap and Accurate, or a table with
    a column that names each row's level. The results go to FILE_fidelity.xlsx, beside FILE.

    \b
    skq-xl fidelity plates.csv animals.csv --bmr-kind relative
    """
    from skq_xl.fidelity.reading import read_levels
    from skq_xl.fidelity.report import fidelity_report

    path = destination(output, as_json, [file, accurate] if accurate else [file], "fidelity")
    with progress_bar():
        report = fidelity_report(read_levels(file, accurate, flags))
    deliver(report, path, as_json, launch)

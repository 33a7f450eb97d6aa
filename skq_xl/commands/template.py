from pathlib import Path

import click

from skq_xl import templates
from skq_xl.commands._output import FILE, destination
from skq_xl.errors import InputError


@click.command("template")
@click.argument("name", default="dose_response")
@click.option("-o", "--output", type=FILE, metavar="OUT.xlsx", help="The workbook or folder to write to.")
@click.option("--list", "show", is_flag=True, help="List the templates.")
def command(name: str, output: Path | None, show: bool) -> None:
    """Write a workbook to put a study in, with an example to overwrite.

    NAME is dose_response, unless you choose another from --list.
    """
    if show:
        for each in templates.names():
            click.echo(f"{each:22}{templates.summary(each)}")
        return
    name = templates.find(name)
    path = output or Path()
    if path.is_dir():
        path /= f"{name}.xlsx"
    if path.exists():
        raise InputError(f'"{path}" already exists, and may hold your data. Give -o another name.')
    destination(path, False, [])
    templates.write(name, path)
    click.echo(f"Saved {path}")

from pathlib import Path
from typing import Any

import click

from skq_xl.commands._flags import read_study, setting_flags
from skq_xl.commands._output import FILE, deliver, output_flags, progress_bar
from skq_xl.commands._plans import plan_destination, split_flags
from skq_xl.settings import Settings
from skq_xl.settings.planning import PlanningSettings


@click.command("next-stage")
@click.argument("file", type=FILE)
@output_flags
@setting_flags(PlanningSettings, PlanningSettings.declarations().keys() - {"replicates"})
@setting_flags(Settings)
def command(file: Path, output: Path | None, as_json: bool, launch: bool, **flags: Any) -> None:
    """Plan where more animals would teach most about the study in FILE.

    The plan goes to FILE_plan.xlsx, with a run sheet that holds the earlier data too. Flags override the workbook's
    Planning and Settings sheets.

    \b
    skq-xl next-stage study.xlsx --samples 60 --points 9 --goal bmd
    """
    from skq_xl.design.report import next_stage_report
    from skq_xl.design.stored import stored_in

    path = plan_destination(output, as_json, [file])
    own, others = split_flags(flags)
    with progress_bar():
        study, settings = read_study(file, others)
        report = next_stage_report(study, stored_in(file, others["encoding"])[0].updated(**own), settings)
    deliver(report, path, as_json, launch)

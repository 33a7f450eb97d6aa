"""Make results.png from the dose-response template: python docs/images/make_results.py

Needs LibreOffice, poppler and ImageMagick.
"""

import subprocess
import tempfile
from pathlib import Path

import skq_xl as skq
from skq_xl.analysis import analyze
from skq_xl.report import Chart, Report, Sheet, write_workbook

HERE = Path(__file__).resolve().parent

if __name__ == "__main__":
    report = analyze(skq.read(HERE.parents[1] / "workbook_templates" / "dose_response.xlsx"))
    blocks = report.sheets[0].blocks
    last_chart = max(at for at, block in enumerate(blocks) if isinstance(block, Chart))
    with tempfile.TemporaryDirectory() as folder:
        write_workbook(Report("", [Sheet("Summary", blocks[: last_chart + 1])]), Path(folder, "top.xlsx"))
        profile = f"-env:UserInstallation={Path(folder, 'profile').as_uri()}"
        for command in (
            ["soffice", profile, "--headless", "--convert-to", "pdf", "top.xlsx"],
            ["pdftoppm", "-r", "200", "-singlefile", "-H", "2000", "-png", "top.pdf", "top"],  # above the footer
            ["convert", "top.png", "-trim", "-bordercolor", "white", "-border", "30", "-strip", HERE / "results.png"],
        ):
            subprocess.run(command, cwd=folder, check=True, capture_output=True)

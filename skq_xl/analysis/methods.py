"""The methods paragraph, and what is needed to repeat the analysis."""

from skq_xl.analysis.benchmark import Benchmarks
from skq_xl.analysis.reading import in_numbers
from skq_xl.model import Model
from skq_xl.report import Block, Cell, Column, Sheet, Table, Text
from skq_xl.report.wording import listed, percent
from skq_xl.settings import Settings
from skq_xl.version import __version__


def methods_sheet(model: Model, settings: Settings, marks: Benchmarks | None) -> Sheet:
    study = model.study
    sources = f", with {listed(study.qualitative)} as the source" * bool(study.qualitative)
    words = [
        f"{study.title(study.response)} was analysed against {listed([study.title(q) for q in study.quantitative])}"
        f"{sources} ({in_numbers(study)}), using skq-xl {__version__} with seed {settings.seed}.",
        model.description,
        f"Bands are pointwise {percent(settings.level)} intervals for the mean.",
    ]
    if marks:
        words.append(
            f"The benchmark dose (BMD) was the lowest dose at which {marks.definition}. Its bounds (BMDL and BMDU), "
            f"each one-sided at {percent(settings.level)}, came from {marks.bounds}."
        )
    run: dict[str, Cell] = {
        "version": __version__,
        "method": model.method,
        "seed": settings.seed,
        "level": settings.level,
    }
    if marks:
        run |= {"bounds": settings.bounds or model.bounds[0], "bmr_kind": settings.bmr_kind, "bmr": marks.bmr}
    titles = {"bmr_kind": "BMR kind", "bmr": "BMR"}
    run_columns = [Column(key, titles.get(key, key.capitalize()), None) for key in run]
    parameters = [(name, float(value)) for name, value in model.parameters.items()]
    blocks: list[Block] = [
        Text("Methods", "title"),
        Text("For your paper", "heading"),
        Text(" ".join(words)),
        Text("References", "heading"),
        *map(Text, model.references),
        Table("run", "This analysis", run_columns, [list(run.values())]),
        Table("parameters", "Parameters", [Column("parameter", "Parameter"), Column("value", "Value")], parameters),
    ]
    return Sheet("Methods", blocks)

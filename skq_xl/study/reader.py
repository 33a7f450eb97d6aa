"""Read a tidy table, of single observations or of group summaries, into a Study."""

import csv
import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skq_xl.errors import InputError
from skq_xl.settings import Settings
from skq_xl.study.grid import Grid
from skq_xl.study.grouping import from_observations, from_summaries
from skq_xl.study.labels import label
from skq_xl.study.record import LeftOut, Record, Role
from skq_xl.study.stored import read_settings
from skq_xl.study.study import Study


def read(
    source: Any,
    response: str | None = None,
    quantitative: Sequence[str] | None = None,
    qualitative: Sequence[str] | None = None,
    sd: str | None = None,
    n: str | None = None,
    *,
    settings: Settings | None = None,
) -> Study:
    """Read a path, a DataFrame, a list of rows, or one or more Grids.

    The workbook's Settings sheet is overridden by whatever in `settings` is not at its default, and then by the roles.
    """
    grids = _grids(source)
    stored = next((read_settings(grid) for grid in grids if grid.sheet == "Settings"), Settings())
    given = {name: value for name, value in vars(settings or Settings()).items() if value != getattr(Settings, name)}
    used = replace(stored, **given).updated(
        response=response, quantitative=quantitative, qualitative=qualitative, sd=sd, n=n
    )
    grid = next((grid for grid in grids if grid.sheet == "Data"), grids[0])
    header = [label(cell) for cell in (grid.rows[0] if grid.rows else []) if not _empty(cell)]
    rows = [(at, [*row, *[None] * len(header)]) for at, row in enumerate(grid.rows) if at and not all(map(_empty, row))]
    if not rows:
        raise InputError("There are no data. Put column names in the first row and the data beneath.", grid.place(0, 0))
    cells = {name: [row[column] for _, row in rows] for column, name in enumerate(header)}
    used = _guess(cells, used)
    assert used.response and used.quantitative and used.qualitative is not None
    for name in (used.response, *used.quantitative, *used.qualitative, used.sd, used.n):
        if name and name not in cells:
            raise InputError(f'There is no column called "{name}". The columns are: {", ".join(header)}.')
    kept = [index for index, cell in enumerate(cells[used.response]) if not _empty(cell)]
    places = [grid.place(at, header.index(used.response)) for at, _ in rows]

    def numbers(name: str) -> np.ndarray:
        values = np.array([_number(cells[name][index]) for index in kept])
        for index in np.array(kept)[np.isnan(values)]:
            if name != used.sd or not _empty(cells[name][index]):
                raise InputError(
                    f'"{cells[name][index]}" is not a number. Type a number, or clear the cell to leave that row out.',
                    grid.place(rows[index][0], header.index(name)),
                )
        return values

    x = {name: numbers(name) for name in used.quantitative}
    z = {name: [label(cells[name][index]) for index in kept] for name in used.qualitative}
    dose = x[used.quantitative[0]]
    if len(set(dose)) < 2 or dose.min() < 0:
        raise InputError("A curve needs at least two different doses, and none may be negative. Check the doses.")
    if used.sd and used.n:
        study = from_summaries(used.response, numbers(used.response), numbers(used.sd), numbers(used.n), x, z)
    else:
        study = from_observations(used.response, numbers(used.response), x, z)
        assert study.observations
        study = replace(study, observations=replace(study.observations, places=[places[index] for index in kept]))
    named = zip((used.response, *used.quantitative), (used.response_unit, used.dose_unit, used.time_unit), strict=False)
    roles = [Role(used.response, "response", ""), Role(used.quantitative[0], "dose", "")]
    roles += [Role(name, "time", "") for name in used.quantitative[1:]] + [Role(name, "source", "") for name in z]
    missing = [place for place, cell in zip(places, cells[used.response], strict=True) if _empty(cell)]
    left_out = tuple(LeftOut(place, "no value") for place in missing)
    return replace(
        study,
        units={name: unit for name, unit in named if unit},
        settings=used,
        notes=("Read as " + "; ".join(f'{role.role} "{role.column}"' for role in roles) + ".",),
        record=Record("a tidy table", tuple(roles), left_out, replace(study, settings=used).table),
    )


def _grids(source: Any) -> list[Grid]:
    if isinstance(source, pd.DataFrame):
        return [Grid([list(source.columns), *source.astype(object).to_numpy().tolist()])]
    if isinstance(source, Grid):
        return [source]
    if not isinstance(source, str | os.PathLike):
        return list(source) if source and isinstance(source[0], Grid) else [Grid(source)]
    path = Path(source)
    if not path.is_file():
        raise InputError(f'There is no file "{path}". Check the name and the folder.')
    if path.suffix.lower() == ".csv":
        return [Grid(list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines())))]
    from python_calamine import CalamineWorkbook

    with CalamineWorkbook.from_path(path) as book:
        return [Grid(book.get_sheet_by_name(name).to_python(False), name) for name in book.sheet_names]


def _empty(cell: Any) -> bool:
    return bool(pd.isna(cell)) or cell == ""


def _number(cell: Any) -> float:
    try:
        return float(cell) if math.isfinite(float(cell)) else math.nan
    except (TypeError, ValueError):
        return math.nan


def _guess(cells: dict[str, list[Any]], used: Settings) -> Settings:
    def called(pattern: str) -> list[str]:
        return [name for name in cells if re.fullmatch(pattern, name, re.IGNORECASE) and name != used.response]

    sd = used.sd or next(iter(called("sd")), None)
    n = used.n or (next(iter(called("n")), None) if sd else None)
    quantitative = used.quantitative or (*called(r"(dose|conc|concentration)( .*)?"), *called(r"(time|day)( .*)?"))
    free = [name for name in cells if name not in (sd, n, *quantitative, *(used.qualitative or ()))]
    numeric = [name for name in free if 2 * sum(not math.isnan(_number(c)) for c in cells[name]) > len(cells[name])]
    if not quantitative or not (used.response or len(numeric) == 1):
        raise InputError("The roles of the columns are not clear. Name them with --response and --quantitative.")
    response = used.response or numeric[0]
    labels = tuple(name for name in free if name not in numeric and name != response)
    qualitative = labels if used.qualitative is None else used.qualitative
    return replace(used, response=response, quantitative=quantitative, qualitative=qualitative, sd=sd, n=n)

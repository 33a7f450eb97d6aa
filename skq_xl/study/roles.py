"""Which column is the dose, the response, a source and so on: as the user says, or else as the table shows."""

import difflib
import re
from dataclasses import dataclass, field, replace

import numpy as np

from skq_xl.errors import InputError
from skq_xl.settings import Settings
from skq_xl.study import units, words
from skq_xl.study.cells import Kind
from skq_xl.study.design import Design
from skq_xl.study.layout.header import NO_DOSES
from skq_xl.study.problems import Problems, listed, short
from skq_xl.study.quantal import explain_yes_no
from skq_xl.study.record import Role
from skq_xl.study.table import Column, Table

GIVEN = "as given"
_BY_NAME = "from its name"
_REPEATS = "it only repeats the dose"
_NEVER_MEASURED = {
    "comment": "comments",
    "date": "dates",
    "id": "IDs",
    "subject": "IDs",
    "replicate": "replicate numbers",
}


@dataclass
class Roles:
    """The columns by role, each in the order it took the role."""

    table: Table
    taken: dict[Column, tuple[str, str]] = field(default_factory=dict)  # role and why

    def take(self, column: Column, role: str, why: str) -> None:
        if column in self.taken:
            raise InputError(
                f'"{short(column.name)}" is given as both {self.taken[column][0]} and {role}. Give it one role.'
            )
        self.taken[column] = role, why

    def all(self, *roles: str) -> list[Column]:
        return [column for role in roles for column, (each, _) in self.taken.items() if each == role]

    def one(self, role: str) -> Column | None:
        return next(iter(self.all(role)), None)

    def free(self, *suggested: str | None) -> list[Column]:
        left = [column for column in self.table.columns if column not in self.taken]
        return [column for column in left if column.suggests in suggested] if suggested else left

    @property
    def quantitative(self) -> list[Column]:
        return self.all("dose", "time")

    def described(self) -> tuple[Role, ...]:
        shown = [
            each for each in self.table.columns if not (each.hint == "replicate" and self.taken[each][0] == "not used")
        ]
        return tuple(Role(column.name, *self.taken[column]) for column in shown)


def assign(table: Table, settings: Settings) -> Roles:
    roles = Roles(table)
    _as_given(roles, settings)
    for column in roles.free("exclude", "include")[:1]:
        roles.take(column, column.suggests or "", _BY_NAME)
    for column in roles.free("unit"):
        if not table.is_numeric(column):
            roles.take(column, "unit", _BY_NAME)
    if not roles.one("dose"):
        _guess_dose(roles)
    design = Design(table, roles.all("dose")[0])
    if settings.endpoint_column is None:
        _guess_endpoint(roles, design)
    _guess_others(roles, design, settings)
    if not roles.one("response"):
        _refuse_without_response(roles)
    if settings.subject is None and roles.one("time"):
        _guess_subject(roles, design)
    for column in roles.free():
        roles.take(column, "not used", _NEVER_MEASURED.get(column.suggests or "", "not needed"))
    return roles


def _as_given(roles: Roles, settings: Settings) -> None:
    table, problems = roles.table, Problems()
    n = None if settings.n and settings.n.isdigit() and not table.find(settings.n) else settings.n
    wanted = [("dose" if at == 0 else "time", name) for at, name in enumerate(settings.quantitative or ())]
    wanted += [("source", name) for name in settings.qualitative or ()]
    single = {"endpoint": settings.endpoint_column, "spread": settings.sd, "n": n, "subject": settings.subject}
    wanted += [(role, name) for role, name in single.items() if name and name.lower() != "none"]
    if settings.quantitative == ():
        raise InputError("A dose is needed. Name its column with --quantitative, or leave that blank.")
    endpoints = [name for name in settings.endpoints or () if name.lower() != "all" or table.find(name)]
    by_label = any(column.suggests == "endpoint" for column in table.columns) or settings.endpoint_column
    for name in (*([settings.response] if settings.response else []), *endpoints):
        if table.find(name) or not (by_label and (name in endpoints or _is_label(table, name, settings))):
            wanted.append(("response", name))
    for role, name in sorted(wanted, key=lambda each: table.find(each[1]) is None):
        column = table.find(name) or _christened(roles, role, name)
        if column is None:
            names = [column.name for column in table.columns]
            close = difflib.get_close_matches(name, names[:2000], n=1)
            guess = f'Did you mean "{short(close[0])}"? ' if close else ""
            problems.add(f'There is no column called "{short(name)}". {guess}The columns are {listed(names, 30)}.')
        else:
            roles.take(column, role, GIVEN)
    problems.refuse()
    order = {words.fold(name): at for at, (_, name) in enumerate(wanted)}
    roles.taken = dict(sorted(roles.taken.items(), key=lambda each: _rank(each[0].name, order)))


def _rank(name: str, order: dict[str, int]) -> int:
    return order.get(words.fold(name), order.get(words.fold(units.split_unit(name)[0]), 0))


def _is_label(table: Table, name: str, settings: Settings) -> bool:
    columns = [each for each in table.columns if each.suggests == "endpoint" or each.name == settings.endpoint_column]
    labels = {words.fold(table.lexicon.text(code)) for each in columns for code in np.unique(each.codes)}
    return words.fold(name) in labels | {words.fold(units.split_unit(label)[0]) for label in labels}


def _christened(roles: Roles, role: str, name: str) -> Column | None:
    """The column that a wide layout made for this role, which has no name but the one that the user gives it."""
    hints = {"source": ("source", "label", "replicate"), "spread": words.SPREADS, "subject": ("replicate",)}
    hinted = hints.get(role, (role,))
    if role == "source" and words.role(name) == "replicate":
        hinted = ("replicate",)
    found = [column for hint in hinted for column in roles.free(hint) if column.unnamed]
    if not found and role == "dose":
        found = [column for column in roles.table.columns[:1] if column.unnamed and not column.hint]
    if not found or (
        found[0].hint == "replicate" and role == "source" and words.role(name) not in ("replicate", "subject")
    ):
        return None
    columns = roles.table.columns
    columns[at := columns.index(found[0])] = replace(found[0], name=name)
    return columns[at]


def _guess_dose(roles: Roles) -> None:
    table = roles.table
    named = [column for column in roles.free("dose") if column.codes.any()]
    found, why = [column for column in named if table.is_numeric(column)], _BY_NAME
    if not found:
        likely = [each for each in roles.free(None, "source", "label", "unit") if table.is_numeric(each)]
        found, why = [each for each in likely if Design(table, each).could_be_doses()], "it looks like doses"
    if not found and not named:
        raise InputError(f"{NO_DOSES} The columns are {listed((column.name for column in table.columns), 30)}.")
    found = sorted(found or named[:1], key=lambda column: _dose_preference(table, column))
    design = Design(table, found[0])
    rivals = [each for each in found[1:] if not design.repeats_dose(each) and design.is_planned(each)]
    if rivals:
        raise InputError(
            f"{listed(each.name for each in (found[0], *rivals))} could each be the dose. Name it with --quantitative; "
            "give that again for each further numeric factor."
        )
    roles.take(found[0], "dose", "across the top" if found[0].hint else why)


def _dose_preference(table: Table, column: Column) -> tuple[bool, ...]:
    """Doses come before their logarithms, before group numbers, and before concentrations that were measured."""
    design = Design(table, column)
    coded = bool({"group", "level", "no", "number", "id", "code", "rank"} & set(words.tokens(column.name)))
    return not design.is_planned(column), words.is_logarithm(column.name), design.is_numbering(column), coded


def _guess_endpoint(roles: Roles, design: Design) -> None:
    for column in roles.free("endpoint"):
        if not roles.table.is_numeric(column) or column.hint or "id" in words.tokens(column.name):
            if design.count(column) > 1:
                roles.take(column, "endpoint", "its labels name different measurements")
                return
            roles.take(column, "not used", "the same in every row")


def _guess_others(roles: Roles, design: Design, settings: Settings) -> None:
    table = roles.table
    measured: list[Column] = []
    labels: list[Column] = []
    statistics = roles.free(*words.SPREADS, "n")
    for column in roles.free():
        suggests, numeric = column.suggests, table.is_numeric(column)
        if numeric and column in statistics:
            continue
        named = numeric and suggests in ("response", "mean") and not design.in_time(column)
        if column.hint == "response" or named or _is_blank_endpoint(design, column, measured):
            measured.append(column)
        elif not column.codes.any():
            roles.take(column, "not used", "empty")
        elif suggests in _NEVER_MEASURED and not (numeric and design.is_measured(column) and suggests != "date"):
            continue
        elif design.count(column) == 1:
            roles.take(column, "not used", "the same in every row")
        elif numeric and (column.hint == "time" or design.is_time(column)):
            if settings.quantitative is None or column.hint == "time":
                roles.take(column, "time", _BY_NAME)
            else:
                roles.take(column, "not used", "not given as a factor, so its groups are pooled")
        elif design.repeats_dose(column) and (design.is_replicated or not numeric or suggests in ("dose", "source")):
            roles.take(column, "not used", _REPEATS)
        elif numeric and column.unnamed and not column.hint and not design.is_coded(column):
            if roles.one("response") or measured or design.is_numbering(column):
                roles.take(column, "not used", "it has no header")
            else:
                measured.append(column)
        elif not numeric or design.is_coded(column):
            labels.append(column)
        elif design.is_row_number(column):
            roles.take(column, "not used", "row numbers")
        else:
            measured.append(column)
    _guess_response(roles, design, measured, labels, statistics, settings)
    for column, why in design.sources([column for column in labels if column not in roles.taken], roles.all("time")):
        if why or settings.qualitative is not None:
            roles.take(column, "not used", why or "not given as a source, so its groups are pooled")
        else:
            roles.take(column, "source", "labels coded as numbers" if table.is_numeric(column) else "it holds labels")


def _is_blank_endpoint(design: Design, column: Column, measured: list[Column]) -> bool:
    """An empty or constant column among several endpoints is one of them, and gets its row and its note."""
    alike = [each for each in measured[-3:] if each.suggests == column.suggests]
    numbered = words.numbered(column.name) and any(words.numbered(each.name) for each in alike)
    if column.unnamed or not (len(alike) > 1 or numbered) or column.suggests not in (None, "response"):
        return False
    return design.count(column) <= 1 and not (design.lexicon.kind(column.codes) == Kind.TEXT).any()


def _guess_response(
    roles: Roles,
    design: Design,
    measured: list[Column],
    labels: list[Column],
    statistics: list[Column],
    settings: Settings,
) -> None:
    table = roles.table
    statistics = [column for column in statistics if table.is_numeric(column)]
    if not roles.one("response"):
        hinted = [each for each in measured if each.hint == "response"]
        means = [each for each in measured if each.suggests == "mean" or design.holds_summaries(each)]
        has_spread = roles.one("spread") or any(each.suggests != "n" for each in statistics)
        # Group means typed beside the single values, once a group or in every row.
        singles = [each for each in measured if each not in means]
        if (
            means
            and singles
            and max(map(design.count, means)) <= min(map(design.count, singles)) / 2
            and not roles.one("spread")
        ):
            for column in (*means, *statistics):
                roles.take(column, "not used", "a summary of the single values")
            measured, means, has_spread = singles, [], False
        found = hinted or (means if has_spread or any(map(design.holds_summaries, means)) else []) or measured
        # With nothing else measured, a column called "n", or one that seemed to be codes, is the response after all.
        doubtful = [each for each, (_, why) in roles.taken.items() if why in (_REPEATS, "row numbers")]
        doubtful += [*roles.free("n"), *labels, *roles.free("comment")]
        for column in found or [each for each in doubtful if _could_be_response(table, each)][-1:]:
            roles.taken.pop(column, None)
            roles.take(column, "response", "the only measurement" if len(found) < 2 else "a measurement")
    responses = roles.all("response")
    for role, kinds, given in (("spread", words.SPREADS, settings.sd), ("n", ("n",), settings.n)):
        found = [each for kind in kinds for each in statistics if each.suggests == kind and each not in roles.taken]
        stem = words.fold(words.statistic(responses[0].name)[0]) if responses else ""
        own = [each for each in found if words.fold(words.statistic(each.name)[0]) in (stem, "")] or found
        grouped = roles.one("spread") or any(
            each.suggests == "mean" or design.holds_summaries(each) for each in responses
        )
        if given is None and own and (role == "spread" or grouped):
            if len([each for each in own if each.suggests == own[0].suggests]) > 1:
                flag = "--sd" if role == "spread" else "--n"
                raise InputError(f"{listed(each.name for each in own)} could each be the {role}. Name one with {flag}.")
            roles.take(own[0], role, _BY_NAME)
    if len(responses) > 1 and roles.one("spread"):
        raise InputError(
            f'"{roles.all("spread")[0].name}" could belong with any of {listed(each.name for each in responses)}. '
            "Name the column of means with --response."
        )


def _could_be_response(table: Table, column: Column) -> bool:
    return table.is_numeric(column) and column.suggests in (None, "n", "comment") and not column.unnamed


def _refuse_without_response(roles: Roles) -> None:
    for column in roles.table.columns:
        if column not in roles.all("exclude", "include", "dose"):
            explain_yes_no(roles.table, column)
    raise InputError(
        "No column of measurements was found beside the dose. Add one, or name it with --response. "
        f"The columns are {listed((column.name for column in roles.table.columns), 30)}."
    )


def _guess_subject(roles: Roles, design: Design) -> None:
    within = [*roles.all("dose", "source", "endpoint")]
    candidates = [*roles.free("subject"), *roles.free("id"), *roles.free("replicate")]
    candidates = [each for each in candidates if not re.search(r"cage|tank", each.name, re.IGNORECASE)]
    for column in candidates:
        if design.recurs(column, within, roles.all("time")):
            roles.take(column, "subject", "each one recurs over time")
            return

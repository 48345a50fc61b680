"""Columns that mark devices as failed or as censored, and which of the two a column means."""

from dataclasses import dataclass

import numpy as np

import rulbench
from rulbench_datasets.readers.tables import cells, names
from rulbench_datasets.readers.tables.table import Column, Floats, Table

_YES = names.vocabulary("1 true t yes y x ja j wahr oui vrai si sí sim да 是 ✓ ✔ + *")
_NO = names.vocabulary("0 false no n nein falsch non faux não нет 否")
_FAILED = names.vocabulary(
    "failed fail failure f dead died broken broke eol event ruptured rupture fractured fracture "
    "uncensored ausgefallen ausfall defekt bruch gebrochen défaillant panne rompu fallo falla "
    "fallado отказ 失效 故障"
)
_CENSORED = names.vocabulary(
    "censored c suspended suspension s survived survivor runout run-out rightcensored "
    "right-censored unfailed notfailed nofailure unbroken unruptured intact withdrawn removed "
    "interrupted zensiert durchläufer censuré censurado 删失 未失效"
)
_WORKING = _CENSORED | names.vocabulary(
    "ok pass passed good alive running working healthy normal active inservice operating ongoing"
)
_FAILURE_NAMES = names.vocabulary(
    "failed fail fails failure dead died broken broke ruptured rupture fractured fracture "
    "uncensored ausgefallen ausfall defekt bruch gebrochen defaillant defaillance panne rompu "
    "fallo falla fallado отказ 失效 故障"
)
_SURVIVAL_NAMES = names.vocabulary(
    "censored censor censoring cens suspended suspension survived survivor survival surviving "
    "alive ok running working operating operational functional healthy intact passed pass good "
    "active unfailed unbroken runout runouts withdrawn zensiert durchlaufer uberlebt intakt "
    "censure censurado survivant 删失 未失效"
)
_NEGATIONS = names.vocabulary("not no non never without nicht kein ohne sans pas sin")


def sense_of(name: str) -> int:
    """1 if "yes" under this heading means failed, -1 if it means censored, and 0 if unknown."""
    said = names.words(name)
    survival = said & _SURVIVAL_NAMES or said >= {"run", "out"} or said >= {"in", "service"}
    sense = bool(said & _FAILURE_NAMES) - bool(survival)
    return -sense if said & _NEGATIONS else sense


def _words(column: Column) -> list[str]:
    words = [names.key(text).replace(",", ".").removesuffix(".0") for text in column.distinct[1]]
    if "t" in words:
        words = ["false" if word == "f" else word for word in words]
    if "*" in words and set(words) & (_YES | _NO | _FAILED | _WORKING) != {"*"}:
        words = ["" if word == "*" else word for word in words]  # Minitab's missing value
    return words


def _mark(word: str, sense: int) -> float | None:
    if word in _YES | _NO:
        return (word in _YES) == (sense > 0)
    if word in _FAILED or word in _WORKING:
        return word in _FAILED
    return np.nan if cells.is_missing(word) else None


@dataclass
class FailureFlag:
    """`marks` has 1 for each row that says failed, 0 for working, and NaN where it says nothing."""

    column: Column
    sense: int

    @property
    def option(self) -> str:
        return "--failed-column" if self.sense > 0 else "--censored-column"

    @property
    def opposite(self) -> str:
        return FailureFlag(self.column, -self.sense).option

    @property
    def is_yes_or_no(self) -> bool:
        """Words such as "failed" mean the same under any heading. "Yes" does not."""
        return bool(set(_words(self.column)) & (_YES | _NO))

    def marks(self, table: Table) -> Floats:
        codes, words = self.column.distinct[0], _words(self.column)
        marks = [_mark(word, self.sense) for word in words]
        if None in marks:
            raise table.error(
                np.argmax(codes == marks.index(None)),
                self.column,
                "does not say whether the device failed. Use 1 and 0, or failed and ok.",
            )
        if self.is_yes_or_no and sense_of(self.column.name) == -self.sense:
            read, meant = ("failed", "censored")[:: self.sense]
            raise rulbench.InputError(
                f'{table.label}: {self.option} reads yes or 1 in "{self.column}" as {read}, but '
                f"that name says the opposite. If yes means {meant}, use {self.opposite} "
                f'"{self.column}". If it means {read}, rename the column.'
            )
        return np.array(marks, float)[codes]


def unused_flag(column: Column) -> tuple[FailureFlag, bool] | None:
    """For a column that no option names: how it would be read, and whether that is certain."""
    sense = sense_of(column.name)
    if not (sense or names.is_status(column.name) or column.kind == "text"):
        return None
    if not column.is_text and not np.isin(column.cells[column.filled()], (0, 1)).all():
        return None
    words = {word for word in _words(column) if word in _YES or not cells.is_missing(word)}
    if not words or any(_mark(word, 1) is None for word in words):
        return None
    flag = FailureFlag(column, sense or 1)
    in_words = {word for word in words if len(word) > 1} & (_FAILED | _CENSORED)
    in_words = in_words or (words & {"f"} if names.is_status(column.name) else set())
    if sense or in_words:
        return flag, not names.words(column.name) & {"ok", "pass", "passed", "good", "active"}
    are_initials = words in ({"f", "s"}, {"f", "c"})  # failed, and suspended or censored
    return (flag, False) if are_initials or names.is_status(column.name) else None

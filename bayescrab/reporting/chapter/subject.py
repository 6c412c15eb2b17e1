"""What a report is about."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import pandas as pd
import xarray as xr

from bayescrab.errors import InputError
from bayescrab.reporting.chapter.topics import Authored
from bayescrab.review.earlier import EarlierAssessment
from bayescrab.review.inspection import Inspection
from bayescrab.run.outlook import saved_projection
from bayescrab.run.projection import projected
from bayescrab.spec.projection import Projection
from bayescrab.tables.advice import advice_tables
from bayescrab.tables.analyses import Result

_PROJECTED_DRAWS = 500


class Projected(NamedTuple):
    draws: xr.Dataset | None = None
    was_saved: bool = False
    problem: str = ""


@dataclass(frozen=True)
class Subject:
    runs: dict[str, Inspection]  # by label; the first is reported in full
    earlier: list[EarlierAssessment]
    changes: dict[str, object]  # the advice settings that were given for this report
    analyses: dict[str, Result]  # by command
    author: Authored
    _advice_tables: dict[Inspection, dict[str, pd.DataFrame]] = field(default_factory=dict)

    @property
    def run(self) -> Inspection:
        return next(iter(self.runs.values()))

    def advice_tables(self, run: Inspection) -> dict[str, pd.DataFrame]:
        """Give the tables of `advise` for the first run or one of its areas, computed once."""
        if run not in self._advice_tables:
            self._advice_tables[run] = advice_tables(run.tree, run.assessment, run.unit)
        return self._advice_tables[run]

    @cached_property
    def projection(self) -> Projected:
        """The one saved with the run if it still holds, or else one with the default settings."""
        if not (run := self.run).can_be_projected:
            return Projected()
        if run.folder and (saved := saved_projection(run.folder, run.tree, run.unit)) is not None:
            return Projected(saved, was_saved=True)
        try:
            return Projected(projected(run.tree, Projection(draws=_PROJECTED_DRAWS), run.unit))
        except InputError as error:
            return Projected(problem=str(error))

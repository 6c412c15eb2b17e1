"""What a report is about."""

from dataclasses import dataclass, field

import pandas as pd

from bayescrab.review.earlier import EarlierAssessment
from bayescrab.review.inspection import Inspection
from bayescrab.tables.advice import advice_tables


@dataclass(frozen=True)
class Subject:
    runs: dict[str, Inspection]  # by label; the first is reported in full
    earlier: list[EarlierAssessment]
    changes: dict[str, object]  # the advice settings that were given for this report
    _advice_tables: dict[Inspection, dict[str, pd.DataFrame]] = field(default_factory=dict)

    @property
    def run(self) -> Inspection:
        return next(iter(self.runs.values()))

    def advice_tables(self, run: Inspection) -> dict[str, pd.DataFrame]:
        """Give the tables of `advise` for the first run or one of its areas, computed once."""
        if run not in self._advice_tables:
            self._advice_tables[run] = advice_tables(run.tree, run.assessment, run.unit)
        return self._advice_tables[run]

"""The modes of a posterior, and what tells them apart."""

import pandas as pd

from bayescrab.review import modes as review
from bayescrab.review.inspection import Inspection
from bayescrab.tables.rows import from_rows


def modes(run: Inspection) -> pd.DataFrame:
    """Give each mode's objective, share of the posterior, OFL and last MMB."""
    return from_rows(run, review.summarise_modes(run.modes), review.ModeSummary)


def mode_parameters(run: Inspection) -> pd.DataFrame:
    """Give the parameters that most separate each rival from the best mode."""
    return from_rows(run, review.differing_parameters(run.modes), review.ParameterDifference)


def mode_terms(run: Inspection) -> pd.DataFrame:
    """Give the terms of the objective that most favour each rival, or the best mode."""
    return from_rows(run, review.differing_terms(run), review.TermDifference)

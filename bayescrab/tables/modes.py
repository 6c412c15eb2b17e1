"""The modes of a posterior, and what tells them apart."""

import pandas as pd

from bayescrab.review.inspection import Inspection


def modes(run: Inspection) -> pd.DataFrame:
    """Give each mode's objective, share of the posterior, OFL and last MMB."""
    columns = ["mode", "objective", "mass", "mass_mcse", "ofl", "mmb", "starts"]
    table = pd.DataFrame(run.summary["modes"], columns=columns)
    return table.rename(columns={"mmb": "terminal_mmb"}).assign(converged=run.converged)


def mode_parameters(run: Inspection) -> pd.DataFrame:
    """Give the parameters that most separate each rival from the best mode."""
    rows = [{"mode": mode["mode"], **x} for mode in run.summary["modes"] for x in mode["differs"]]
    table = pd.DataFrame(rows, columns=["mode", "parameter", "at_best", "value", "sds"])
    return table.rename(columns={"value": "at_this_mode"}).assign(converged=run.converged)


def mode_terms(run: Inspection) -> pd.DataFrame:
    """Give the data, penalties and priors that most favour each rival, or the best mode."""
    rows = []
    for mode in run.summary["modes"]:
        number = mode["mode"]
        rows += [(number, x["data"], number, x["by"]) for x in mode["favoured_by"]]
        rows += [(number, x["data"], 1, x["by"]) for x in mode["opposed_by"]]
    table = pd.DataFrame(rows, columns=["mode", "term", "favours", "by"])
    return table.assign(converged=run.converged)

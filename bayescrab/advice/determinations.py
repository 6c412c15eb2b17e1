"""The plan's determinations: is the stock overfished, and did the catch pass the OFL or the ACL?"""

from dataclasses import dataclass

import xarray as xr

from bayescrab.spec.advice import Specification
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.confidential import withheld
from bayescrab.spec.recorded_catch import recorded_catch


@dataclass(frozen=True)
class Determinations:
    """All concern the last completed season. None marks what the run or its history cannot say."""

    year: int | None
    overfished: bool | None
    mmb: float | None  # the posterior median, as is the MSST
    msst: float | None
    history_msst: float | None  # that season's in the history, or else the season's before
    history_msst_year: int | None
    overfished_by_history_msst: bool | None
    overfishing: bool | None
    acl_exceeded: bool | None
    catch: float | None
    catch_basis: str  # total or retained, from the history; or recorded, in the model's data
    ofl: float | None  # that which was set for the season, as is the ABC, which is the ACL
    abc: float | None
    withheld: list[str]  # which of `catch` and `mmb` are None because they are confidential


def determine(posterior: xr.Dataset, assessment: Assessment, factor: float) -> Determinations:
    """Compare MMB with the MSST, and the catch with its limits. `factor` multiplies weights."""
    history = {row.year: row for row in assessment.advice.history}
    # An average catch holds for any year, so its last season is the last with a recorded catch.
    landed = [x.year for x in history.values() if (x.total_catch, x.retained_catch) != (None, None)]
    year = assessment.ofl_year - 1 if assessment.ofl_year else max(landed, default=None)
    mmb = msst = earlier = None
    if year and "mmb" in posterior and "msst" in posterior:
        mmb, msst = float(posterior.mmb.sel(year=year).median()), float(posterior.msst.median())
        earlier = next(
            (history[y] for y in (year, year - 1) if y in history and history[y].msst), None
        )
    row = history.get(year) if year else None
    catch, basis = _catch(row, assessment) if row else (None, assessment.advice.basis)
    ofl, abc = (row.ofl, row.abc) if row else (None, None)

    def exceeds(limit: float | None) -> bool | None:
        if catch is None or limit is None:
            return None
        # Part of the catch can show that a limit was passed, but not that it was kept.
        return catch > limit if catch > limit or basis == assessment.advice.basis else None

    def scaled(weight: float | None) -> float | None:
        return None if weight is None else factor * weight

    hidden = withheld(assessment)
    catch_years = hidden.retained_catch if basis == "retained" else hidden.total_catch
    figures = {"catch": (catch, catch_years), "mmb": (mmb, hidden.mmb)}
    secret = [key for key, (x, years) in figures.items() if x is not None and year in years]
    return Determinations(
        year=year,
        overfished=_below(mmb, msst),
        mmb=None if "mmb" in secret else scaled(mmb),
        msst=scaled(msst),
        history_msst=scaled(earlier.msst) if earlier else None,
        history_msst_year=earlier.year if earlier else None,
        overfished_by_history_msst=_below(mmb, earlier.msst) if earlier else None,
        overfishing=exceeds(ofl),
        # No ABC is above its OFL, so a catch above the OFL has passed it, whatever it was.
        acl_exceeded=exceeds(ofl) or exceeds(abc),
        catch=None if "catch" in secret else scaled(catch),
        catch_basis=basis,
        ofl=scaled(ofl),
        abc=scaled(abc),
        withheld=secret,
    )


def _below(mmb: float | None, msst: float | None) -> bool | None:
    return None if mmb is None or msst is None else mmb < msst


def _catch(row: Specification, assessment: Assessment) -> tuple[float | None, str]:
    """Give the catch to which the limits apply or, failing that, the largest known part of it."""
    basis = assessment.advice.basis
    if (whole := row.total_catch if basis == "total" else row.retained_catch) is not None:
        return whole, basis
    in_data = recorded_catch(assessment, landed=basis == "retained").get(row.year, 0.0)
    if in_data > (row.retained_catch or 0.0):
        return in_data, "recorded"
    return (None, basis) if row.retained_catch is None else (row.retained_catch, "retained")

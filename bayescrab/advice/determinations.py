"""The two legal determinations: is the stock overfished, and did overfishing occur?"""

from dataclasses import dataclass

import xarray as xr

from bayescrab.spec.advice import Specification
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.simple import RandomWalk


@dataclass(frozen=True)
class Determinations:
    """Both concern the last completed season. None marks what the run or its history cannot say."""

    year: int | None
    overfished: bool | None
    mmb: float | None  # the posterior median, as is the MSST
    msst: float | None
    overfishing: bool | None
    catch: float | None
    catch_basis: str  # total or retained, from the history; or recorded, in the model's data
    ofl: float | None  # that which was set for the season


def determine(posterior: xr.Dataset, assessment: Assessment, factor: float) -> Determinations:
    """Compare MMB with the MSST, and the catch with its OFL. Weights are multiplied by `factor`."""
    history = {row.year: row for row in assessment.advice.history}
    # An average catch holds for any year, so its last season is the last with a recorded catch.
    landed = [year for year, row in history.items() if _catch(row, "total")[0] is not None]
    year = assessment.ofl_year - 1 if assessment.ofl_year else max(landed, default=None)
    mmb = msst = catch = ofl = overfishing = None
    if "mmb" in posterior and "msst" in posterior:
        mmb = factor * float(posterior.mmb.sel(year=year).median())
        msst = factor * float(posterior.msst.median())
    basis: str = assessment.advice.basis
    if year in history:
        (catch, basis), ofl = _catch(history[year], basis), history[year].ofl
    # Part of the catch can show that the limit was passed, but not that it was kept.
    if catch is not None and ofl is not None and (catch > ofl or basis == assessment.advice.basis):
        overfishing = catch > ofl
    elif ofl is not None and (in_data := _recorded_catch(assessment, year)) > ofl:
        overfishing, catch, basis = True, in_data, "recorded"
    return Determinations(
        year=year,
        overfished=None if mmb is None or msst is None else mmb < msst,
        mmb=mmb,
        msst=msst,
        overfishing=overfishing,
        catch=None if catch is None else factor * catch,
        catch_basis=basis,
        ofl=None if ofl is None else factor * ofl,
    )


def _catch(row: Specification, basis: str) -> tuple[float | None, str]:
    if basis == "total" and (row.total_catch is not None or row.retained_catch is None):
        return row.total_catch, "total"
    return row.retained_catch, "retained"


def _recorded_catch(assessment: Assessment, year: int | None) -> float:
    """Give the least weight that the model's own data show to have been landed or killed."""
    if isinstance(assessment, RandomWalk):
        removals = (row for series in assessment.catch.values() for row in series.rows)
        return sum(row.catch for row in removals if row.year == year)
    if not isinstance(assessment, SizeStructured):
        return 0.0
    landings = {
        (row.fleet, row.season, row.sex): row.catch or 0.0
        for series in assessment.catch.values()
        for row in series.rows
        if (row.year, row.kind, row.measure) == (year, "retained", "biomass")
    }
    return sum(landings.values())

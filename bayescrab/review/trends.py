"""How biomass and recruitment have moved lately, as posterior medians."""

from typing import NamedTuple

import numpy as np

from bayescrab.review.inspection import Inspection

RECENT_YEARS = 5


class BiomassTrend(NamedTuple):
    year: int  # the last that was fitted
    median: float
    q05: float
    q95: float
    peak_year: int
    peak: float
    earlier_year: int  # `RECENT_YEARS` before the last, or else the first
    change: float  # since then, as a share
    p_lower: float  # the probability that biomass has fallen since then


class RecruitmentTrend(NamedTuple):
    recent: tuple[int, int]  # first and last year
    whole: tuple[int, int]
    ratio: float  # of the recent mean to the whole series' mean, both sexes together
    q05: float
    q95: float
    peak_year: int


def biomass_trend(run: Inspection) -> BiomassTrend | None:
    if "mmb" not in run.posterior:
        return None
    mmb = run.draws("mmb", "biomass")
    mmb = mmb.dropna("year")  # those that are withheld
    if not mmb.size:
        return None
    last, medians = int(mmb.year.max()), mmb.median("sample")
    earlier = int(max(mmb.year[mmb.year <= last - RECENT_YEARS], default=mmb.year.min()))
    q05, median, q95 = np.quantile(mmb.sel(year=last), [0.05, 0.5, 0.95])
    change = mmb.sel(year=last) / mmb.sel(year=earlier) - 1
    return BiomassTrend(
        year=last,
        median=median,
        q05=q05,
        q95=q95,
        peak_year=int(medians.idxmax("year")),
        peak=float(medians.max()),
        earlier_year=earlier,
        change=float(change.median()),
        p_lower=float((change < 0).mean()),
    )


def recruitment_trend(run: Inspection) -> RecruitmentTrend | None:
    if "recruits" not in run.posterior or run.posterior.sizes["year"] <= RECENT_YEARS:
        return None
    recruits = run.draws("recruits", "recruitment").sum("sex")
    first, last = int(recruits.year.min()), int(recruits.year.max())
    recent = recruits.sel(year=recruits.year > last - RECENT_YEARS)
    q05, median, q95 = np.quantile(recent.mean("year") / recruits.mean("year"), [0.05, 0.5, 0.95])
    peak_year = int(recruits.median("sample").idxmax("year"))
    return RecruitmentTrend(
        (last - RECENT_YEARS + 1, last), (first, last), median, q05, q95, peak_year
    )

"""Simulate the tutorial's invented stock: write its tables as the agencies lay theirs out."""

from pathlib import Path

import numpy as np

YEARS = range(2012, 2025)
M, HANDLING_MORTALITY = 0.2, 0.2
WEIGHT = np.array([0.7, 1.2, 1.9]) / 1000  # tonnes per crab
GROWTH = np.array([[0.3, 0.6, 0.1], [0, 0.4, 0.6], [0, 0, 1]])
SURVEY_SELECTIVITY = np.array([0.7, 1, 1])
POT_SELECTIVITY, RETENTION = np.array([0.3, 0.7, 1]), np.array([0, 0, 1])
HEADINGS = {
    "retained_catch": "crab_year,fishery,tot_retained_wt",
    "total_catch": "crab_year,fishery,group,total_catch_wt",
    "survey_biomass": "YEAR,TOTAL_AREA,CATEGORY,BIOMASS_MT,BIOMASS_MT_CV",
    "survey_sizes": "YEAR,SEX_TEXT,SIZE_1MM,ABUNDANCE",
}

random = np.random.default_rng(1)
rows: dict[str, list[str]] = {name: [] for name in HEADINGS}


def observed(value: float, cv: float) -> int:
    return round(value * random.lognormal(0, np.sqrt(np.log1p(cv**2))))


def survey(year: int, numbers: np.ndarray) -> None:
    seen = numbers * SURVEY_SELECTIVITY
    rows["survey_biomass"].append(f"{year},9000,all_male,{observed(seen @ WEIGHT, 0.15)},0.15")
    for edge, count in zip((90, 105, 120), random.multinomial(100, seen / seen.sum()), strict=True):
        for size, crab in ((edge + 3, count // 2), (edge + 11, count - count // 2)):
            rows["survey_sizes"].append(f"{year},male,{size},{crab * 40_000}")


def fish(year: int, numbers: np.ndarray) -> np.ndarray:
    caught = numbers * -np.expm1(-random.lognormal(np.log(0.18), 0.2) * POT_SELECTIVITY)
    landed, discarded = caught * RETENTION, caught * (1 - RETENTION)
    lead, legal = f"{year},EX{year % 100}", observed(landed @ WEIGHT, 0.03)
    rows["retained_catch"].append(f"{lead},{legal}")
    rows["total_catch"].append(f"{lead},legal_male,{legal}")
    rows["total_catch"].append(f"{lead},sublegal_male,{observed(discarded @ WEIGHT, 0.2)}")
    return numbers - landed - HANDLING_MORTALITY * discarded


def write(last_year: int) -> None:
    for name, heading in HEADINGS.items():
        path = Path(__file__).parent / str(last_year) / f"{name}.csv"
        path.write_text("\n".join([heading, *rows[name], ""]), encoding="utf-8")


numbers = np.array([1.3e6, 1.0e6, 1.9e6])
survey(YEARS[0], numbers)
for year in YEARS:
    if year == YEARS[-1]:
        write(year)
    numbers = fish(year, numbers * np.exp(-0.6 * M)) * np.exp(-0.4 * M) @ GROWTH
    numbers[0] += random.lognormal(np.log(1e6), 0.5)
    survey(year + 1, numbers)
write(YEARS[-1] + 1)

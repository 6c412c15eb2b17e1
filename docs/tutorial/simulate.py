"""Simulate the tutorial's invented stock: write its tables, and print the year that is added."""

from pathlib import Path

import numpy as np

YEARS = range(2012, 2025)
M, HANDLING_MORTALITY = 0.2, 0.2
WEIGHT = np.array([0.7, 1.2, 1.9]) / 1000  # tonnes per crab
GROWTH = np.array([[0.3, 0.6, 0.1], [0, 0.4, 0.6], [0, 0, 1]])
SURVEY_SELECTIVITY = np.array([0.7, 1, 1])
POT_SELECTIVITY, RETENTION = np.array([0.3, 0.7, 1]), np.array([0, 0, 1])
HEADINGS = {
    "catch": "series,year,catch,cv",
    "survey": "year,index,cv",
    "sizes": "year,sample_size,90,105,120",
}

random = np.random.default_rng(1)
rows: dict[str, list[str]] = {name: [] for name in HEADINGS}


def observed(value: float, cv: float) -> str:
    return f"{value * random.lognormal(0, np.sqrt(np.log1p(cv**2))):.0f},{cv}"


def survey(year: int, numbers: np.ndarray) -> None:
    seen = numbers * SURVEY_SELECTIVITY
    rows["survey"].append(f"{year},{observed(seen @ WEIGHT, 0.15)}")
    counts = random.multinomial(100, seen / seen.sum())
    rows["sizes"].append(f"{year},100,{','.join(map(str, counts))}")


def fish(year: int, numbers: np.ndarray) -> np.ndarray:
    caught = numbers * -np.expm1(-random.lognormal(np.log(0.18), 0.2) * POT_SELECTIVITY)
    landed, discarded = caught * RETENTION, caught * (1 - RETENTION)
    rows["catch"].append(f"landed,{year},{observed(landed @ WEIGHT, 0.03)}")
    rows["catch"].append(f"discarded,{year},{observed(discarded @ WEIGHT, 0.2)}")
    return numbers - landed - HANDLING_MORTALITY * discarded


def write(last_year: int) -> None:
    for name, heading in HEADINGS.items():
        path = Path(__file__).parent / str(last_year) / f"{name}.csv"
        path.write_text("\n".join([heading, *rows[name], ""]), encoding="utf-8")
        rows[name].clear()


numbers = np.array([1.3e6, 1.0e6, 1.9e6])
survey(YEARS[0], numbers)
for year in YEARS:
    if year == YEARS[-1]:
        write(year)
    numbers = fish(year, numbers * np.exp(-0.6 * M)) * np.exp(-0.4 * M) @ GROWTH
    numbers[0] += random.lognormal(np.log(1e6), 0.5)
    survey(year + 1, numbers)
print(rows)

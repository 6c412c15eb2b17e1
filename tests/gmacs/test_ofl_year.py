"""The standard OFL is the catch that the fitted dynamics take at F_OFL. GMACS's is not."""

import json

import numpy as np
import pytest
from scipy.optimize import least_squares

import bayescrab
from bayescrab.graph.build import build
from bayescrab.inference.compile.graphs import over_draws
from bayescrab.io.gmacs.par_file import Slot, read_par
from bayescrab.reporting.mode_text import point_text
from bayescrab.run.gmacs_comparison import evaluate_at


def estimates(model, folder):
    order = [Slot(entry.heading, entry.parameter) for entry in model.par_order]
    numbers = read_par(folder / "reference/best.par", order).values
    return {slot.parameter: x for slot, x in zip(order, numbers, strict=True) if slot.parameter}


def with_the_ofl_caught(model, point):
    """Add the OFL year, with each fleet's landings and discards at the OFL as its data."""
    changes = {"population.years": [model.years[0], model.ofl_year]}
    changes["recruitment.years"] = list(model.recruitment.years or model.population.years)
    for fleet in point.fleet.values:
        own = (row for series in model.catch.values() for row in series.fished)
        last = max((row for row in own if row.fleet == fleet), key=lambda row: row.year)
        taken, shared = point.sel(fleet=fleet), last.model_dump(include={"fleet", "season"})
        shared |= {
            "year": model.ofl_year,
            "cv": 0.01,
            "handling_mortality": last.handling_mortality,
        }
        for kind, sex, catch in (
            ("retained", "male", taken.ofl_landings),
            ("discarded", "both", taken.ofl_discard_deaths / last.handling_mortality),
        ):
            if catch > 1e-6 * point.ofl:
                sex = sex if len(model.population.sexes) == 2 else "male"
                row = shared | {"kind": kind, "sex": sex, "catch": float(catch)}
                changes[f"catch.ofl_{fleet}_{kind}"] = {"rows": [row]}
    return bayescrab.load(model, changes)


@pytest.mark.parametrize(
    "stock", ["smbkc-2024", pytest.param("bbrkc-2025", marks=pytest.mark.slow), "snow-2025"]
)
def test_the_ofl_as_data_gives_back_fofl_and_the_projected_mmb(gmacs, stock):
    # The added year has the last year's biology, and not a mean over years.
    recent = ["advice.m_years", "advice.season_years", "advice.selectivity_years"]
    model = bayescrab.load(gmacs / stock / "model", {"remove": recent})
    values = estimates(model, gmacs / stock)
    point = evaluate_at(model, values)

    graph = build(with_the_ofl_caught(model, point), values)
    catch, start = graph.observations["catch"], graph.parameters.start
    added = np.array(catch.years) == model.ofl_year
    free = [
        s.name.endswith(f"fishing.deviations[{model.ofl_year}]") for s in graph.parameters.estimated
    ]
    outputs = [catch.expected, graph.outputs["f"].value[-1], graph.trajectory.mmb[-1]]
    predict = over_draws([graph.parameters], outputs)

    def year_at(deviations):
        parameters = start.copy()
        parameters[free] = deviations
        return [x[0] for x in predict(parameters[None])]

    fitted = least_squares(lambda x: np.log(year_at(x)[0] / catch.observed)[added], start[free])
    _, f, mmb = year_at(fitted.x)
    directed = np.isin(graph.trajectory.fleets, model.advice.directed)
    assert np.abs(fitted.fun).max() < 1e-3  # one F gives both its landings and its discards
    assert f[directed].sum() == pytest.approx(float(point.fofl), rel=1e-3)
    assert mmb == pytest.approx(float(point.projected_mmb), rel=1e-4)


@pytest.mark.parametrize(
    ("stock", "standard", "cause", "words"),
    [
        ("smbkc-2024", 141.6, "closed_year_discards", "discards survive"),
        ("snow-2025", 55.6, "catch_equation", "swaps the death rate"),
        ("nsrkc-2024", 590.2, "f_scale", "does not peak at 1"),
    ],
)
def test_gmacs_figure_stands_beside_the_standard_one(gmacs, stock, standard, cause, words):
    folder = gmacs / stock
    result = bayescrab.evaluate(
        folder / "model", folder / "reference/best.par", overrides=["advice.conventions=standard"]
    )
    theirs = json.loads((folder / "reference/expected.json").read_text(encoding="utf-8"))
    found = result["conventions"]
    assert (
        result["ofl"] == pytest.approx(found["ofl_standard"]) == pytest.approx(standard, abs=0.05)
    )
    assert found["ofl_gmacs"] == pytest.approx(theirs["best"]["ofl"], rel=1e-3)
    assert (found["used"], found["causes"][0]["convention"]) == ("standard", cause)
    lines = point_text(result).splitlines()
    ofl_line = next(number for number, line in enumerate(lines) if line.startswith("OFL"))
    assert "GMACS" in lines[ofl_line + 1]
    assert words in " ".join(lines)

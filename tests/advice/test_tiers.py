"""Each tier's reference points, against the toy stock's NumPy twin."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

import bayescrab
from bayescrab.advice.stock_recruit import fit_curve
from bayescrab.run.records import assessment_of
from bayescrab.run.summary import summarise

CURVES = {
    "beverton-holt": lambda a, b, mmb: a * mmb / (1 + b * mmb),
    "ricker": lambda a, b, mmb: a * mmb * np.exp(-b * mmb),
}


def one_draw(run):
    return run["posterior"].to_dataset().isel(chain=1, draw=7)


def by_the_rule(toy, draw, numbers, fmsy, bmsy, alpha=0.1):
    """Give F_OFL and the year that follows from it, for a stock above beta."""
    _, m, bycatch, recruits = toy.future(draw)

    def year(f):
        return toy.year(numbers, m, (f, bycatch), recruits)

    f = brentq(lambda f: fmsy * min((year(f)[1] / bmsy - alpha) / (1 - alpha), 1) - f, 0, fmsy)
    return f, year(f)


def check_ofl(toy, draw, fmsy, bmsy, alpha=0.1, rel=1e-6):
    f, (after, mmb, retained, killed) = by_the_rule(
        toy, draw, toy.future(draw)[0], fmsy, bmsy, alpha
    )
    expected = {"fmsy": fmsy, "bmsy": bmsy, "msst": bmsy / 2, "fofl": f, "status": mmb / bmsy}
    expected |= {"ofl": killed.sum(), "ofl_retained": retained}
    expected["next_mmb"] = by_the_rule(toy, draw, after, fmsy, bmsy, alpha)[1][1]
    assert {key: float(draw[key]) for key in expected} == pytest.approx(expected, rel=rel)
    assert draw.ofl_landings.values == pytest.approx([retained, 0], rel=rel)
    assert draw.ofl_discard_deaths.values == pytest.approx(killed - [retained, 0], rel=rel)


@pytest.mark.parametrize("spr", [0.35, 0.5])
def test_tier_3(toy, toy_run, revise, spr):
    draw = one_draw(toy_run if spr == 0.35 else revise(spr=spr))
    _, m, bycatch, recruits = toy.future(draw)
    bmsy = spr * toy.settle(m, (0, 0), recruits)[0]
    fmsy = brentq(lambda f: toy.settle(m, (f, bycatch), recruits)[0] - bmsy, 0, 5)
    check_ofl(toy, draw, fmsy, bmsy)


def test_tier_4_with_other_settings(toy, revise):
    run = revise(tier=4, gamma=1.5, alpha=0.05, beta=0.1, bmsy_share=0.9)
    draw = one_draw(run)
    check_ofl(toy, draw, 1.5 * toy.future(draw)[1], 0.9 * toy.replay(draw)[1].mean(), alpha=0.05)
    assert "spr_unreachable" not in draw


@pytest.mark.parametrize("basis", ["total", "retained"])
def test_closed_fishery_leaves_bycatch_or_nothing(toy, revise, basis):
    run = revise(tier=4, beta=0.9, reference_years=(1995, 1999), basis=basis)
    draw, summary = one_draw(run), summarise(run, assessment_of(run))
    numbers, m, bycatch, recruits = toy.future(draw)
    assert float(draw.bmsy) == pytest.approx(toy.replay(draw)[1][4:9].mean())
    dead = toy.year(numbers, m, (0, bycatch), recruits)[3].sum()
    assert float(draw.ofl) == pytest.approx(dead if basis == "total" else 0, rel=1e-6, abs=0)
    assert (summary["tier"], summary["status"]["p_closed"]) == ("4c", 1)
    assert ("bycatch only" if basis == "total" else "OFL is zero") in summary["warnings"][0]
    assert summary["diagnostics"]["converged"]
    assert (summary["abc"]["buffered"] == 0) == (basis == "retained")


def test_tier_5_is_mean_catch_and_has_no_status(toy, revise):
    run = revise(tier=5, reference_years=(2000, 2009))
    draw, summary = one_draw(run), summarise(run, assessment_of(run))
    _, _, retained, killed = toy.replay(draw)
    assert float(draw.ofl) == pytest.approx(killed[9:19].mean())
    assert float(draw.ofl_retained) == pytest.approx(retained[9:19].mean())
    assert summary["abc"]["maximum"] == pytest.approx(0.9 * summary["ofl"]["median"])
    assert summary["tier"] == "5"
    assert [summary["bmsy"], summary["fleets"], summary["status"]["median"]] == [None] * 3


def likeliest(curve, mmb, recruits, a=None):
    """Fit a, b and sigma with a general optimiser."""

    def cost(x):
        residuals = np.log(recruits / curve(a or np.exp(x[0]), np.exp(x[1]), mmb))
        return (x[2] + (residuals + np.exp(2 * x[2]) / 2) ** 2 / (2 * np.exp(2 * x[2]))).sum()

    best = minimize(cost, [0, -8, -1], method="Nelder-Mead", tol=1e-9, options={"maxiter": 5000}).x
    return a or np.exp(best[0]), *np.exp(best[1:])


@pytest.mark.parametrize(
    ("form", "steepness"), [("beverton-holt", None), ("ricker", None), ("beverton-holt", 0.5)]
)
def test_tier_2_matches_a_brute_force_yield_maximum(toy, revise, form, steepness):
    section = {"form": form} | ({"steepness": steepness} if steepness else {})
    draw = one_draw(revise(tier=2, recruitment_lag=toy.lag, stock_recruit=section))
    (_, m, bycatch, _), curve = toy.future(draw), CURVES[form]
    unfished = toy.settle(m, (0, 0), 0.5)[0]
    pairs = toy.replay(draw)[1][: -toy.lag], draw.recruits.values.sum(1)[toy.lag :]
    a, b, _ = likeliest(curve, *pairs, steepness and 4 * steepness / (1 - steepness) / unfished)

    def run_out(f):
        """Let the stock make its own recruits until it settles."""
        numbers, mmb = toy.start, 1000.0
        for _ in range(400):
            numbers, mmb, retained, _ = toy.year(numbers, m, (f, bycatch), curve(a, b, mmb) / 2)
        return retained, mmb

    grid = np.linspace(0, 2, 21)
    for _ in range(4):  # each grid is a fifth as fine again, down to steps of 0.0008
        best = np.argmax([run_out(f)[0] for f in grid])
        fmsy, grid = grid[best], np.linspace(grid[best - 1], grid[best + 1], 11)
    assert float(draw.fmsy) == pytest.approx(fmsy, abs=8e-4)
    assert run_out(float(draw.fmsy))[0] >= run_out(fmsy)[0] * (1 - 1e-9)
    check_ofl(toy, draw, float(draw.fmsy), run_out(float(draw.fmsy))[1], rel=1e-4)
    virgin = brentq(lambda mmb: unfished * curve(a, b, mmb) - mmb, 1, 1e6)
    kept = curve(a, b, virgin / 5) / curve(a, b, virgin)
    assert float(draw.steepness) == pytest.approx(kept, rel=1e-4)
    assert draw.curve_at_limit == draw.fmsy_at_limit == 0


def test_tier_1_gives_every_draw_the_mean_fmsy(toy, revise):
    first, second = (revise(tier=tier, recruitment_lag=toy.lag) for tier in (1, 2))
    assert second["posterior"].fmsy.std() > 0.005
    mean = float(second["posterior"].fmsy.mean())
    assert first["posterior"].fmsy.values == pytest.approx(mean)
    check_ofl(toy, one_draw(first), mean, float(one_draw(second).bmsy))


def test_curve_that_the_series_cannot_determine_is_flagged():
    mmb = np.tile(np.linspace(100, 1000, 20), (3, 1))
    noise = np.exp(0.05 * (-1) ** np.arange(20))
    recruits = np.array([1e5 / mmb[0], mmb[0] ** 1.2, mmb[0] / (1 + mmb[0] / 300)]) * noise
    curve = fit_curve("beverton-holt", mmb, recruits, np.full(3, 5.0))
    assert curve.at_limit.tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tier": 2}, "recruitment_lag: is missing; Tier 2 needs"),
        ({"tier": 1, "recruitment_lag": 25}, "found 5 years of recruits"),
        ({"tier": 2, "recruitment_lag": 3, "stock_recruit.years": [1991, 2010]}, "from 1994"),
        ({"stock_recruit.steepness": 1.2}, "expected below 1"),
        ({"tier": 6}, "advice.tier"),
        ({"alpha": 0.3}, "at most beta"),
        ({"history": [{"year": 2019}, {"year": 2019}]}, "found 2019 2 times"),
    ],
)
def test_bad_settings_are_refused(toy_model, settings, message):
    with pytest.raises(bayescrab.InputError, match=message):
        bayescrab.load(toy_model, {f"advice.{key}": x for key, x in settings.items()})


def test_gmacs_equilibrium_needs_a_growth_year_with_directed_fishing(toy_model):
    closed = {"catch.pot.drop_years": [2020], "advice.conventions": "gmacs"}
    closed["remove"] = ["fleets.pot.fishing.deviations.value.2020"]
    with pytest.raises(bayescrab.InputError, match=r"growth_year: found 2020.*the last is 2019"):
        bayescrab.load(toy_model, closed)
    for remedy in ({"growth_year": 2019}, {"conventions": "standard"}, {"tier": 4}):
        ((key, value),) = remedy.items()
        model = bayescrab.load(toy_model, closed | {f"advice.{key}": value})
        assert getattr(model.advice, key) == value

"""Each branch and boundary of the control rule, and the F_OFLs that the reports publish."""

import itertools

import numpy as np
import pytest

from bayescrab.advice.control_rule import f_ratio, find_root, solve_rule, status_level


@pytest.mark.parametrize(
    ("status", "ratio", "level"),
    [
        (0.0, 0.0, "c"),
        (0.1, 0.0, "c"),
        (0.2, 0.0, "c"),  # above alpha, where the slope alone would allow fishing
        (0.25, 0.0, "c"),
        (np.nextafter(0.25, 1), 1 / 6, "b"),
        (0.55, 0.5, "b"),
        (1.0, 1.0, "b"),
        (np.nextafter(1, 2), 1.0, "a"),
        (3.0, 1.0, "a"),
    ],
)
def test_branches_and_boundaries(status, ratio, level):
    assert f_ratio(np.array(status), 0.1, 0.25) == pytest.approx(ratio, abs=1e-12)
    assert status_level(np.array(status), 0.25) == level


def test_other_alpha_and_beta():
    assert f_ratio(np.array([0.0, 0.3]), 0, 0) == pytest.approx([0, 0.3])
    assert f_ratio(np.array([0.4, 0.7]), 0.4, 0.4) == pytest.approx([0, 0.5])


def test_status_is_measured_after_the_catch():
    """With status = s - 0.1 x, the slope gives x = (s - alpha) / (1 - alpha + 0.1)."""
    unfished = np.array([0.2, 0.25, 0.2501, 0.26, 0.6, 1.05, 1.1, 2.0])
    ratio = solve_rule(lambda x: unfished - 0.1 * x, len(unfished), 0.1, 0.25)
    assert ratio == pytest.approx([0, 0, 0.001, 0.1, 0.5, 0.95, 1, 1], abs=1e-6)


def test_the_band_above_beta_leaves_status_at_beta_and_level_c_is_closed():
    unfished = np.linspace(0.2, 0.3, 1001)
    ratio = solve_rule(lambda x: unfished * np.exp(-x), len(unfished), 0.1, 0.25)
    status = unfished * np.exp(-ratio)
    band = (unfished > 0.2501) & (unfished < 0.25 * np.exp(1 / 6))
    assert ratio[band] == pytest.approx(np.log(unfished[band] / 0.25), abs=1e-6)
    assert ((status_level(status, 0.25) == "c") == (ratio == 0))[unfished != 0.25].all()
    assert (np.diff(ratio) >= 0).all()


def test_root_finder_gives_ends_and_never_hides_a_failure():
    roots = np.array([-1, 0.001, 0.3, 2, np.nan])
    found = find_root(lambda x: np.exp(5 * (roots - x)) - 1, np.zeros(5), np.ones(5))
    np.testing.assert_allclose(found, [0, 0.001, 0.3, 1, np.nan], atol=1e-8)


def reachable(mmb, bmsy, fmsy, fofl):
    """Say whether the rule gives `fofl`, allowing each printed figure its rounding."""

    def ends(text):
        half = 0.5 * 10.0 ** -len(text.partition(".")[2])
        return float(text) - half, float(text) + half

    corners = itertools.product(ends(mmb), ends(bmsy), ends(fmsy))
    ours = [f * f_ratio(np.array(b / target), 0.1, 0.25) for b, target, f in corners]
    low, high = ends(fofl)
    return min(ours) <= high and max(ours) >= low


# MMB, B_MSY, F_MSY and F_OFL as printed. A fixed M is exact, and so is given more digits.
PUBLISHED = {
    "snow 2020": ("276.71", "113.66", "1.65", "1.65"),
    "snow 2022": ("53.86", "183.15", "1.50", "0.32"),
    "Bristol Bay 2020": ("14928.39", "25444.68", "0.2907", "0.1572"),
    "Bristol Bay 2025": ("16836.0", "18524.4", "0.40", "0.36"),
    "Tanner 2020": ("35.33", "36.77", "0.98", "0.94"),
    "Pribilof red 2019": ("5368", "1733", "0.21", "0.21"),
    "Pribilof blue 2019": ("174.67", "4106.40", "0.18000", "0.00000"),
    "St Matthew 2020": ("1.12", "3.335710", "0.18000", "0.047"),
    "Norton Sound 2020": ("3.664", "4.561", "0.18000", "0.141"),
    "Aleutian east 2025": ("6906", "6734", "0.52", "0.52"),
    "Aleutian west 2025": ("3570", "4530", "0.51", "0.39"),
    "Aleutian east 2009": ("19997", "28649", "0.13", "0.08"),
    "Aleutian west 2009": ("15899", "16494", "0.13", "0.12"),
}
# Other figures in the same reports, which contradict those above.
MISPRINTS = {
    "snow 2022, with the summary's MMB": ("55.04", "183.15", "1.50", "0.32"),
    "Bristol Bay 2020, text": ("14928.39", "25444.68", "0.2907", "0.167"),
    "Bristol Bay 2025, summary": ("16836.0", "18524.4", "0.40", "0.37"),
    "Pribilof blue, the Plan Team's table": ("174.67", "4106.40", "0.18000", "0.18"),
    "St Matthew 2020, parameter table": ("1.12", "3.335710", "0.18000", "0.040"),
}


@pytest.mark.parametrize("stock", PUBLISHED)
def test_published_fofl_follows_from_published_status(stock):
    assert reachable(*PUBLISHED[stock])


@pytest.mark.parametrize("stock", MISPRINTS)
def test_misprints_do_not(stock):
    assert not reachable(*MISPRINTS[stock])

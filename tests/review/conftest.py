import numpy as np
import pytest

import bayescrab

YEARS = np.arange(1990, 2020)
AWKWARD = "=1+1 <script>$x^$"


def walk_model(folder, surveys, settings):
    """Write a random-walk model. `surveys` maps a name to its index, CV and further keys."""
    lines = ["format = 1", 'kind = "random-walk"', 'units = { weight = "t" }', *settings]
    lines += [f"population.years = [{YEARS[0]}, {YEARS[-1]}]", "advice = { tier = 4 }"]
    for name, (index, cv, more) in surveys.items():
        rows = (
            f"{{ year = {y}, index = {x}, cv = {cv} }}" for y, x in zip(YEARS, index, strict=True)
        )
        lines += [f"[indices.'{name}']", f"rows = [{', '.join(rows)}]", more]
    (folder / "walk.toml").write_text("\n".join(lines), encoding="utf-8")
    return folder / "walk.toml"


@pytest.fixture(scope="session")
def walk_file(tmp_path_factory):
    """Data simulated from the model, whose M no data bear on and whose names are awkward."""
    rng = np.random.default_rng(0)
    log_biomass = 8 + np.cumsum(0.15 * rng.standard_normal(len(YEARS)))
    index = np.exp(log_biomass + np.sqrt(np.log1p(0.3**2)) * rng.standard_normal(len(YEARS)))
    settings = [
        f"stock = '{AWKWARD}'",
        "process_sd = 0.15",
        "m = { value = 0.2, bounds = [0.1, 0.3] }",
    ]
    return walk_model(tmp_path_factory.mktemp("walk"), {AWKWARD: (index, 0.3, "")}, settings)


@pytest.fixture(scope="session")
def walk_run(walk_file):
    """That model's converged run, in memory. Tests must copy it before changing it."""
    return bayescrab.fit(walk_file, progress=False)


@pytest.fixture(scope="session")
def short_run(walk_file):
    folder = walk_file.parent / "short"
    bayescrab.fit(walk_file, folder, draws=20, tune=50, progress=False)
    return folder


@pytest.fixture(scope="session")
def two_mode_file(tmp_path_factory):
    """Two precise surveys that disagree fourfold: either one must have a large extra CV."""
    noise = np.exp(0.05 * np.random.default_rng(1).standard_normal(len(YEARS)))
    extra = "extra_cv = { value = 0.8, bounds = [0, 5] }"
    surveys = {"low": (1000 * noise, 0.05, extra), "high": (4000 * noise, 0.052, extra)}
    return walk_model(tmp_path_factory.mktemp("modes"), surveys, ["process_sd = 0.05", "m = 0.2"])


def fit_briefly(model):
    return bayescrab.fit(model, draws=200, tune=150, starts=30, target_accept=0.9, progress=False)


@pytest.fixture(scope="session")
def two_mode_run(two_mode_file):
    """Its fit as it would be if no jump between the modes worked, so that chains stay apart."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bayescrab.inference.mcmc.jump_planning.between_peaks", lambda *_, **__: ())
        return fit_briefly(two_mode_file)


@pytest.fixture(scope="session")
def crossing_run(two_mode_file):
    return fit_briefly(two_mode_file)


@pytest.fixture(scope="session")
def tier_5_run():
    return bayescrab.fit("wairkc-2020", progress=False)

"""The manual's R recipe runs, and R's posterior package agrees with our summary."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from .examples import ROOT, blocks


def test_the_r_recipe_gives_our_ofl_and_rhat(tmp_path):
    if not shutil.which("Rscript"):
        (pytest.fail if os.environ.get("BAYESCRAB_REQUIRE_R") else pytest.skip)("R is missing")
    page = blocks((ROOT / "docs" / "r.md").read_text(encoding="utf-8"))
    (recipe,) = (x.text for x in page if x.language == "r")
    script = recipe + 'write.csv(cbind(ofl, abc = advice$abc$buffered), "ofl.csv")\n'
    (tmp_path / "recipe.R").write_text(script, encoding="utf-8")
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    subprocess.run(["Rscript", "recipe.R"], cwd=tmp_path, env=environment, check=True)

    theirs = pd.read_csv(tmp_path / "ofl.csv").iloc[0]
    ours = json.loads((tmp_path / "runs" / "pirkc" / "summary.json").read_bytes())
    assert [theirs["median"], theirs.q95] == pytest.approx(
        [ours["ofl"]["median"], ours["ofl"]["q95"]]
    )
    assert theirs.abc == pytest.approx(0.7 * theirs["median"])
    assert theirs.rhat <= ours["diagnostics"]["max_rhat"] + 1e-6

"""Time closed loops, and set St Matthew's rebuilding against its authors'. Needs a POSIX system.

    python benchmarks/closed_loop.py -o SCRATCH [--published FOLDER]

Run `bayescrab fetch bbrkc-2025` first. FOLDER holds K. Palof's smbkc_rebuild_proj_1d.csv and 5d.
The loops are those of notebook 9, which reuses them if it is executed in the same folder.
"""

import argparse
import resource
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pages import HERE, Row, machine, markdown, write_section

import bayescrab
from bayescrab.run.revise import with_advice

BUFFERS = ["buffer=0.25", "buffer=0.4"]
STUDIES: dict[str, dict[str, Any]] = {
    "smbkc-2020": {"rules": [*BUFFERS, "bycatch"]},
    "bbrkc-2025": {"rules": BUFFERS, "years": 10, "replicates": 15, "method": "mode"},
}
YEARS = (4, 6, 8, 10, 15, 20)


def timed(model: str, folder: Path) -> Row:
    began = time.process_time()
    refits = bayescrab.mse(model, folder, workers=1, **STUDIES[model])["refits"]
    return {
        "Model": model,
        "Refits": f"{refits['count']:,}",
        "Unconverged": refits["unconverged"],
        "CPU seconds each": f"{refits['cpu_seconds'] / refits['count']:.2g}",
        "CPU seconds in all": round(time.process_time() - began),
        "Peak GB so far": f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f}",
    }


def rebuilding(published: Path, scratch: Path) -> list[Row]:
    """The 2019 model is the bundled one without the catches of 2019/20."""
    changes: dict[str, Any] = {"population.years": [1978, 2018], "advice.f_years": [2014, 2018]}
    changes |= {f"catch.{name}.drop_years": [2019] for name in ("trawl_bycatch", "fixed_bycatch")}
    run, rows = bayescrab.fit("smbkc-2020", overrides=changes), list[Row]()
    for name, first in (("1d", 1978), ("5d", 1996)):
        theirs = pd.read_csv(published / f"smbkc_rebuild_proj_{name}.csv")
        theirs = theirs[theirs.FishMort == "F = 0"].set_index("year").recovery / 100
        options: dict[str, Any] = {"recruitment": "resample", "replicates": 2000, "workers": 1}
        own = with_advice(run, reference_years=(first, 2018))
        bayescrab.mse(own, scratch / name, rules="bycatch", assessment="perfect", **options)
        loops = xr.load_dataset(scratch / name / "mse.nc", engine="h5netcdf")
        ours = (loops.mmb >= loops.bmsy).mean("replicate").values.ravel()
        for source, shares in (("authors'", theirs.values), ("ours", ours)):
            cells = {f"Year {n}": f"{np.asarray(shares)[n - 1]:.0%}" for n in YEARS}
            rows.append({"Recruits and B_MSY of": f"{first}-2018, {source}", **cells})
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--scratch", type=Path, required=True)
    parser.add_argument("--published", type=Path, help="compare rebuilding, and time nothing")
    given = parser.parse_args()
    if given.published:
        table = markdown(rebuilding(given.published, given.scratch))
        write_section("closed_loop", table, HERE / "docs" / "mse.md")
    else:
        rows = [timed(model, given.scratch / model) for model in STUDIES]
        write_section("closed_loop", f"{machine()}\n\n{markdown(rows)}")


if __name__ == "__main__":
    main()

"""Tables in the forms that R's packages read: posterior's draws, and stockplotr's long table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from bayescrab.review.inspection import Inspection, Reviewed, inspect

_ADVICE = ("ofl", "ofl_retained", "tac", "bmsy", "msst", "projected_mmb", "status", "fmsy", "fofl")
_YEARLY = ("mmb", "recruits", "f", "survey_biomass")
# The columns of stockplotr's convert_output.
_COLUMNS = (
    "label", "estimate", "year", "fleet", "sex", "area", "growth_pattern", "uncertainty",
    "module_name", "uncertainty_label", "time", "era", "month", "season", "subseason", "birthseas",
    "initial", "likelihood", "platoon", "age", "bio_pattern", "settlement", "morph", "beg_mid",
    "type", "factor", "part", "kind", "nsim", "bin", "age_a", "len_bins", "count", "block",
)  # fmt: skip
_LABELS = {
    "mmb": "spawning_biomass",
    "recruits": "recruitment",
    "f": "fishing_mortality",
    "survey_biomass": "biomass",
    "bmsy": "spawning_biomass_msy",
    "msst": "spawning_biomass_msst",
    "fmsy": "fishing_mortality_msy",
    "fofl": "fishing_mortality_ofl",
    "ofl": "ofl",
}


def draws(run: Reviewed) -> pd.DataFrame:
    """Give the draws as R's posterior package reads them, with ``as_draws_df``.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    pandas.DataFrame
        A row for each draw, with ``.chain``, ``.iteration`` and ``.draw`` counting from 1. The
        columns are the advice, in the model's unit; yearly series, such as ``mmb[2019]``; and every
        parameter. A run with confidential rows gives only the advice.

    Examples
    --------
    >>> list(bayescrab.tables.draws(run))[:4]
    ['.chain', '.iteration', '.draw', 'ofl']
    """
    run = inspect(run)
    chains, count = run.posterior.ofl.shape
    columns = {
        ".chain": 1 + np.arange(chains).repeat(count),
        ".iteration": 1 + np.tile(np.arange(count), chains),
    }
    columns[".draw"] = 1 + np.arange(chains * count)
    public = not (run.has_confidential_rows or "shared" in run.tree.attrs)
    for name in (name for name in _ADVICE + _YEARLY * public if name in run.posterior):
        values = run.draws(name, name)
        labels = pd.MultiIndex.from_product(
            [list(values[dim].values) for dim in values.dims[1:]] or [[""]]
        )
        names = [f"{name}[{','.join(map(str, x))}]".removesuffix("[]") for x in labels]
        columns |= dict(zip(names, values.values.reshape(len(values), -1).T, strict=True))
    if public and "parameters" in run.posterior:
        columns |= dict(zip(map(_r_name, run.estimates.names), run.estimates.pooled.T, strict=True))
    return pd.DataFrame(columns)


def _r_name(key: str) -> str:
    """The package takes only a last pair of brackets for an index."""
    *inner, last = key.split(".")
    return ".".join([*(part.replace("[", "_").replace("]", "") for part in inner), last])


def stockplotr(run: Reviewed) -> pd.DataFrame:
    """Give the long table that NOAA's R packages stockplotr and asar take as a model's output.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    pandas.DataFrame
        Each ``label``'s ``estimate`` is a posterior median and its ``uncertainty`` the posterior
        SD, labelled ``se``. An observation has its ``cv``. MMB is ``spawning_biomass``.
        Weights are in the model's unit.

    Examples
    --------
    >>> table = bayescrab.tables.stockplotr(run)
    >>> int(table.query("label == 'spawning_biomass'").year.max())
    2019
    """
    run = inspect(run)
    frames = [*_derived(run), *_fitted(run)]
    for area, own in run.areas.items():
        frames += [x.assign(area=area) for x in (*_derived(own), *_fitted(own))]
    table = pd.concat(frames, ignore_index=True).reindex(columns=list(_COLUMNS))
    return table.assign(era=table.year.notna().map({True: "time"})).astype({"year": "Int64"})


def _derived(run: Inspection) -> Iterator[pd.DataFrame]:
    for key, label in _LABELS.items():
        if key in run.posterior:
            values = run.draws(key, key)
            own = xr.Dataset(
                {
                    "estimate": values.median("sample"),
                    "uncertainty": values.std("sample", skipna=False),
                }
            )
            table = own.expand_dims(label=[label]).to_dataframe().reset_index()
            table = table.rename(columns={"survey_year": "year"}).dropna(subset="estimate")
            yield table.assign(module_name="posterior", uncertainty_label="se")


def _fitted(run: Inspection) -> Iterator[pd.DataFrame]:
    for series in run.predictions.series if run.has_data else ():
        if series.part in ("catch", "index"):
            rows = getattr(run.assessment, "catch", {}).get(series.name.split(", ")[0])
            landed = series.part == "catch" and rows and rows.rows[0].kind == "retained"
            kind = "index" if series.part == "index" else "landings" if landed else "discard"
            if kind == "discard" and rows and rows.rows[0].kind == "total":
                kind = "catch"
            own = pd.DataFrame(
                {"year": series.years, "fleet": series.name, "module_name": series.part}
            )
            cv = np.sqrt(np.expm1(np.median(series.spread, 0) ** 2))
            observed = {"estimate": series.observed, "uncertainty": cv, "uncertainty_label": "cv"}
            yield own.assign(label=f"{kind}_observed", **observed)
            fitted = {"estimate": series.fitted, "uncertainty": series.expected.std(0)}
            yield own.assign(label=f"{kind}_predicted", uncertainty_label="se", **fitted)

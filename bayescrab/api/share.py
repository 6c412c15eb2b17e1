"""A run that may be passed on, though its model has confidential rows."""

import os
from pathlib import Path

from bayescrab.api.diagnose import diagnose
from bayescrab.api.fit import save_run
from bayescrab.errors import InputError
from bayescrab.io.folders import holding
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.run_file import holds_shared_run, refuse_shared
from bayescrab.run.records import assessment_of
from bayescrab.run.saved import Run, open_run
from bayescrab.run.sharing import for_sharing
from bayescrab.spec.confidential import marks_in_words


@guarding_inputs()
def share(run: Run, output: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a copy of a run without its confidential rows, or anything that gives them back.

    On the copy, `advise` (with `pstar`, `buffer`, `sigma_b`, `catch` and `units`) and `diagnose`
    give the full run's results. It cannot be fitted again, projected or reported.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned, whose model has confidential rows.
    output
        A new folder, for posterior.nc, summary.json and ofl.png. Weights are in the model's unit.
    overwrite
        Replace an earlier run for sharing. Any other folder that is not empty is refused.

    Returns
    -------
    pathlib.Path
        The folder.

    Examples
    --------
    >>> marks = {"indices.nmfs_mature_male.confidential_years": [2015]}
    >>> full = bayescrab.fit("pirkc-2019-reduced", overrides=marks, progress=False)
    >>> shared = bayescrab.share(full, "for-reviewers")
    >>> bayescrab.advise(shared)["ofl"] == bayescrab.advise(full)["ofl"]
    True
    """
    tree, folder = open_run(run), Path(output)
    refuse_shared(tree.attrs, "share")
    assessment = assessment_of(tree)
    if not marks_in_words(assessment):
        raise InputError(
            f"{assessment.name}: found no confidential rows, so this run can be passed on as it "
            "is; to withhold some, give their table a column 'confidential' and fit again"
        )
    if folder.is_dir() and any(folder.iterdir()) and not holds_shared_run(folder):
        raise InputError(f"{folder}: is not empty, and could hold confidential files; name another")
    with holding(folder, overwrite):
        save_run(for_sharing(tree, dict(diagnose(tree))), folder)
    return folder

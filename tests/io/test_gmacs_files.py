"""GMACS files as people save them, damaged, out of date, and at random."""

import contextlib
import itertools
import re
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bayescrab
from bayescrab import InputError
from bayescrab.io.gmacs.par_file import Slot, read_par
from bayescrab.io.text import read_text

EXAMPLE = Path(__file__).parents[2] / "notebooks" / "gmacs-example"
FILES = ("gmacs.dat", "example.dat", "example.ctl", "example.prj")
CATCH_FORMAT, ENVIRONMENT = "and the rows of each\n0\n", "# ENVIRONMENTAL DATA"


@pytest.fixture(scope="session")
def contents():
    """Give what a model says, apart from which files said it, and in which layout."""
    apart = {"name", "checksums", "notes", "gmacs"}
    return lambda model: bayescrab.load(model).model_dump(exclude=apart)


def par_values(folder):
    order = [Slot(entry.heading, entry.parameter) for entry in bayescrab.load(folder).par_order]
    return read_par(folder / "simulated.par", order).values


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").replace(" ", "\t").encode(),
        lambda text: text.replace(" ", "\u00a0").encode() + b"\x1a",
        lambda text: "# 表\n".encode("cp932") + text.replace(" -", " \u2212").encode(),
        lambda text: text.replace("example.", ".\\EXAMPLE.").encode(),
        lambda text: " ".join(re.sub("#.*", "", text).split()).encode(),
    ],
)
def test_files_as_people_save_them(example, contents, save):
    for name in (*FILES, "simulated.par"):
        (example / name).write_bytes(save((example / name).read_text(encoding="utf-8")))
    assert contents(example) == contents(EXAMPLE)
    assert par_values(example) == par_values(EXAMPLE)


def test_a_folder_without_gmacs_dat(example):
    (example / "gmacs.dat").unlink()
    (example / "example.ctl").rename(example / "Example.CTL")
    (example / "._example.dat").write_bytes(b"\0")
    assert "weights are labelled t" in bayescrab.load(example).notes[0]
    (example / "other.dat").touch()
    with pytest.raises(InputError, match=r"one \.dat file, found example\.dat, other\.dat"):
        bayescrab.load(example)


def test_a_false_label_for_numbers_is_corrected(example, edit):
    edit(example / "gmacs.dat", "Crab ", "Millions ")
    model = bayescrab.load(example)
    assert model.units.numbers == "crab"
    assert "gives numbers in Millions, but weights at size in t imply crab" in model.notes[0]


def test_the_newest_layout(example, contents, edit):
    edit(example / "example.dat", CATCH_FORMAT, CATCH_FORMAT + "0 # effort\n")
    edit(example / "example.dat", ENVIRONMENT, "0 # ogives\n" + ENVIRONMENT)
    assert contents(example) == contents(EXAMPLE)
    line = edit(example / "example.dat", "0 # effort", "1")
    with pytest.raises(InputError, match=f"line {line}: not supported: effort extrapolation"):
        bayescrab.load(example)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("gmacs.dat", "0             # retro", "-2 #", "found -2, expected the number of retro"),
        ("gmacs.dat", "example.ctl", "lost.ctl", "found no file 'lost.ctl', expected the control"),
        ("example.ctl", "0      # stock-recruit", "1 #", "not supported: fitting a Beverton-Holt"),
        ("example.ctl", "0 0 0 0 0 1 0 0 0 0 0 0.3", "0 1 0 0 0 1 0 0 0 0 0 0.3", "not supported"),
        ("example.ctl", "0.2  0.05  1", "0,2  0.05  1", "found '0,2', expected a number (with a"),
        ("example.dat", "0 0.6 0.4", "0 0.6 0.5", "found shares of M in 2010 that sum to 1.1"),
        ("example.dat", " 0.05 1 1", " 0 1 1", "cv: found 0.0, expected greater than 0"),
        ("example.dat", "15 15", "1000000000 15", "found 1e+09 as a catch table's rows, but the"),
        ("example.dat", "4      # size", "1000000 #", "found 1e+06, expected the number of size"),
        ("example.dat", "2024   # last", "2_024 #", "found '2_024', expected a number"),
    ],
)
def test_refusals_name_the_line(example, cli, edit, file, old, new, message):
    line = edit(example / file, old, new)
    status, _, error = cli("check", example)
    assert status == 2
    assert f"{file}, line {line}: {message}" in error


def test_a_layout_that_is_too_new_is_named(example):
    text = "\n".join([*FILES[1:], "t ones crab 2010 2024 3 2 1 1 1 4" + " 0" * 14])
    (example / "gmacs.dat").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"gmacs\.dat, line 4: .*layout of GMACS 3\.00 or later"):
        bayescrab.load(example)


def test_a_retrospective_peel_leaves_out_its_years(example, edit):
    whole = bayescrab.load(example)
    edit(example / "gmacs.dat", "0             # retro", "2 # retro")
    peeled = bayescrab.load(example)
    assert peeled.years == whole.years[:-2]
    for kind in ("catch", "indices", "compositions"):
        for name, series in getattr(whole, kind).items():
            years = [row.year for row in series.rows]
            assert [row.year for row in getattr(peeled, kind)[name].rows] == years[:-2]
    edit(example / "gmacs.dat", "2 # retro", "14 #")
    with pytest.raises(InputError, match="a retrospective peel of 14 of the model's 15 years"):
        bayescrab.load(example)


def test_an_analytic_catchability_is_flat_in_its_log_and_may_have_no_prior(example, edit):
    edit(example / "example.ctl", "0 1 1 0 0 0 0 0 0 0.3", "1 1 1 0 0 0 0 0 0 0.3")
    with pytest.raises(InputError, match=r"line 99: not supported: analytic .* has a prior"):
        bayescrab.load(example)
    edit(example / "example.ctl", "1  0.3  2  2  1  0.1  3", "1  0.3  2  0  0  1  -3")
    (q,) = (series.catchability for series in bayescrab.load(example).indices.values())
    assert (q.scale, q.prior.dist, q.bounds) == ("log", "Flat", (1e-12, 1e6))


@pytest.mark.parametrize("file", FILES)
def test_a_file_cut_short(example, file):
    lines = (example / file).read_text(encoding="utf-8").splitlines()
    for end in range(0, len(lines), 3):
        (example / file).write_text("\n".join(lines[:end]), encoding="utf-8")
        with pytest.raises(InputError, match=rf"{file}, line \d+: found the end of the|file ends"):
            bayescrab.load(example)


def test_a_par_file_of_another_model(example, edit):
    line = edit(example / "simulated.par", "# survey_q[1]:\n1\n", "# survey_q[1]:\n1 1\n")
    with pytest.raises(InputError, match=f"line {line}: found 2 values of survey_q, expected 1"):
        par_values(example)


def damage_each_section(folder):
    """Lose or repeat a number or a row in each run of equally wide lines; yield what is blamed."""
    for path in sorted(p for p in folder.iterdir() if p.suffix in (".dat", ".ctl", ".prj")):
        lines = read_text(path).split("\n")
        words = {n: w for n, line in enumerate(lines) if (w := line.partition("#")[0].split())}
        del words[max(words)]  # the end marker
        for _, group in itertools.groupby(words, key=lambda n: len(words[n])):
            run = list(group)
            at = run[(len(run) - 1) // 2]
            row, after = words[at], min((n for n in words if n > run[-1]), default=run[-1] + 9)
            changes = [([], run[0], after), ([row, row], run[0], after + 1)]
            changes += [([row + row[-1:]], at, at)] + [([row[1:]], at, at)] * (len(row) > 1)
            for rows, first, last in changes:
                text = [*lines[:at], "\n".join(map(" ".join, rows)), *lines[at + 1 :]]
                path.write_text("\n".join(text), encoding="utf-8")
                try:
                    yield bayescrab.load(folder)
                except InputError as error:
                    named = re.search(rf"{path.name}, line (\d+)", str(error))
                    back = re.search(r"from line (\d+) on", str(error)) or named
                    yield bool(named) and int(back[1]) - 2 <= last and first < int(named[1])
        path.write_text("\n".join(lines), encoding="utf-8")


def check_damage(source, tmp_path, contents):
    folder = Path(shutil.copytree(source, tmp_path / "copy", copy_function=shutil.copyfile))
    outcomes = list(damage_each_section(folder))
    located = [outcome for outcome in outcomes if isinstance(outcome, bool)]
    # A lost switch can leave a valid file of an earlier layout, which must mean the same.
    for accepted in (outcome for outcome in outcomes if not isinstance(outcome, bool)):
        assert contents(accepted) == contents(source)
    print(f"{source}: {sum(located)} located, {len(located)} refused, {len(outcomes)} tried")
    assert sum(located) > 0.9 * len(located) > 100


def test_damage_is_found_where_it_starts(tmp_path, contents):
    check_damage(EXAMPLE, tmp_path, contents)


@pytest.mark.parametrize(
    "model",
    [
        "smbkc-2024",
        *(
            pytest.param(model, marks=pytest.mark.slow)
            for model in (
                "nsrkc-2024", "aigkc-east-2025", "aigkc-west-2025", "bbrkc-2025", "snow-2025",
                "tanner-2025",
            )
        ),
    ],
)  # fmt: skip
@pytest.mark.slow
def test_damage_to_production_files(gmacs, model, tmp_path, contents):
    check_damage(gmacs / model / "model", tmp_path, contents)


WORDS = st.one_of(
    st.integers(-3, 15).map(str),
    st.sampled_from(["", "0 0", "2015", "9999", "1e9", "-1e300", "1e308", "1e-320", "0.5", "x"]),
    st.text(max_size=3),
)


@settings(
    derandomize=True,
    max_examples=200,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(
    file=st.sampled_from([*FILES, "example.ctl", "example.ctl"]),
    changes=st.dictionaries(st.integers(0, 1300), WORDS, min_size=1, max_size=3),
    tail=st.just(b"") | st.binary(max_size=5),
)
def test_any_input_gives_an_assessment_or_our_error(example, file, changes, tail):
    original = (EXAMPLE / file).read_text(encoding="utf-8")
    parts = re.split(r"(\s+)", re.sub("#.*", "", original).strip())
    for position, word in changes.items():
        parts[2 * position % (len(parts) + 1)] = word
    (example / file).write_bytes("".join(parts).encode() + tail)
    try:
        with contextlib.suppress(InputError):
            assert isinstance(bayescrab.load(example), bayescrab.Assessment)
    finally:
        (example / file).write_text(original, encoding="utf-8")


def test_an_extra_flag_does_not_change_the_directed_fleets(gmacs, tmp_path, edit):
    folder = tmp_path / "copy"
    shutil.copytree(gmacs / "nsrkc-2024/model", folder, copy_function=shutil.copyfile)
    line = edit(folder / "nsrkc24.prj", "0 0 0 1 1 1 1", "0 0 0 1 1 1 1 1")
    with pytest.raises(InputError, match=rf"nsrkc24\.prj, line {line}: found 8 values"):
        bayescrab.load(folder)

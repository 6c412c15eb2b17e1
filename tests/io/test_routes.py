"""Every route to a change gives the same model: `extends`, a scenario and `--set`."""

import json
import random
from pathlib import Path

import pytest
import tomli_w

import bayescrab
from bayescrab import InputError
from bayescrab.checks.validation import validate
from bayescrab.io.bundled import find_bundled
from bayescrab.io.overrides import combined, nest
from bayescrab.io.scenarios import scenario
from bayescrab.io.toml_text import inline
from bayescrab.spec.parameter import Parameter
from bayescrab.spec.scalars import scalars

ROOT = Path(__file__).parents[2]
BASES = {
    "toml": find_bundled("smbkc-2020"),
    "gmacs": ROOT / "notebooks" / "gmacs-example",
    "converted": ROOT / "tests" / "files" / "format_1" / "model",
}


def substance(model):
    return model.model_dump(exclude={"name", "checksums", "notes", "scenarios"})


def saved(model):
    """The model as a run stores it, and gives it back."""
    return validate(json.loads(model.model_dump_json(exclude_none=True)), "saved")


# Each edit gives a key, its value, and a test of the changed model that owes nothing to merging.


def find(model, name):
    return next(scalar.owner for scalar in scalars(model) if scalar.name == name)


def some_parameter(model, rng):
    named = [s for s in scalars(model) if isinstance(s.owner, Parameter) and s.owner.value > 0]
    chosen = rng.choice(named)
    return chosen.name, chosen.owner


def fix(model, rng, folder):
    name, old = some_parameter(model, rng)
    value = old.value * 0.99

    def holds(new):
        now = find(new, name)
        return (now.value, now.estimated, len(now.blocks)) == (value, False, len(old.blocks))

    return name, value, holds


def free(model, rng, folder):
    name, old = some_parameter(model, rng)
    prior = {"dist": "LogNormal", "median": old.value, "sigma": 0.3}

    def holds(new):
        now = find(new, name)
        return (now.value, now.estimated, now.prior.sigma) == (old.value, True, 0.3)

    return name, rng.choice([{}, {"bounds": [old.value / 2, old.value]}]) | {"prior": prior}, holds


def new_start(model, rng, folder):
    name, old = some_parameter(model, rng)
    value = old.value * 0.99
    return (
        f"{name}.value",
        value,
        lambda new: (find(new, name).value, find(new, name).estimated) == (value, old.estimated),
    )


def new_table(model, rng, folder):
    kind, column = rng.choice([("catch", "catch"), ("indices", "index")])
    name, old = rng.choice(list(getattr(model, kind).items()))
    rows = [row.model_dump() | {column: 2 * getattr(row, column)} for row in old.rows]
    path = folder / f"{name}.csv"
    lines = [f"{row['year']},{row[column]!r},{row['cv']!r}" for row in rows]
    path.write_text("\n".join([f"year,{column},cv", *lines]))
    return (
        f"{kind}.{name}.rows",
        path.as_posix(),
        lambda new: [row.model_dump() for row in getattr(new, kind)[name].rows] == rows,
    )


def drop_year(model, rng, folder):
    name, old = rng.choice(list(model.compositions.items()))
    years = [row.year for row in old.rows]
    year = years.pop(rng.randrange(len(years)))
    return (
        f"compositions.{name}.drop_years",
        [year],
        lambda new: [row.year for row in new.compositions[name].rows] == years,
    )


def weigh(model, rng, folder):
    name, weight = rng.choice(list(model.indices)), rng.random()
    return f"indices.{name}.weight", weight, lambda new: new.indices[name].weight == weight


def move_block(model, rng, folder):
    span = [rng.randint(2011, 2014), 2017]
    return (
        "mortality.male.m.blocks[1].years",
        span,
        lambda new: new.mortality["male"].m.blocks[0].years == [tuple(span)],
    )


def end_reference(model, rng, folder):
    span = (model.advice.reference_years[0], rng.randint(2014, 2018))
    return "advice.reference_years[2]", span[1], lambda new: new.advice.reference_years == span


def estimate_default(model, rng, folder):
    name = rng.choice(list(model.compositions))
    return (
        f"compositions.{name}.log_dispersion.bounds",
        [-3, 3],
        lambda new: new.compositions[name].log_dispersion.estimated,
    )


PARAMETER_EDITS = (fix, free, new_start)
OTHER_EDITS = (new_table, drop_year, weigh, move_block, end_reference, estimate_default)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("base", BASES)
def test_random_edits_give_one_model_by_every_route(base, seed, tmp_path):
    rng = random.Random(f"{base} {seed}")

    def file(name, **contents):
        (tmp_path / name).write_text(tomli_w.dumps(contents), encoding="utf-8")
        return tmp_path / name

    parent = BASES[base]
    for layer in ("first", "second"):  # the second round edits what the first left
        model = bayescrab.load(parent)
        (tmp_path / layer).mkdir()
        makers = [rng.choice(PARAMETER_EDITS), *rng.sample(OTHER_EDITS, 3)]
        if layer == "first":  # a saved run does not hold the rows that were dropped
            makers = [maker for maker in makers if maker is not drop_year]
        if fix in makers:  # one file cannot give M both a number and keys
            makers = [maker for maker in makers if maker is not move_block]
        edits = [maker(model, rng, tmp_path / layer) for maker in makers]
        settings = {key: value for key, value, _ in edits}
        changes = {}
        for key, value in settings.items():
            changes = combined(changes, nest(key, value))
        extended = file(f"{layer}.toml", extends=str(parent), **changes)
        holder = file("holder.toml", extends=str(parent), scenarios={"edit": changes})
        expected = bayescrab.load(extended)
        for key, _, holds in edits:
            assert holds(expected), key
        typed = [f"{key}={inline(value)}" for key, value in settings.items()]
        routes = {
            "--set": bayescrab.load(parent, typed),
            "overrides of a loaded model": bayescrab.load(model, settings),
            "overrides of a saved model": bayescrab.load(saved(model), settings),
            "--set scenario": bayescrab.load(holder, ["scenario=edit"]),
            "scenario of a loaded model": scenario(bayescrab.load(holder), "edit"),
            "scenario of a saved model": scenario(saved(bayescrab.load(holder)), "edit"),
            "scenario in a file": bayescrab.load(
                file("chosen.toml", extends="holder.toml", scenario="edit")
            ),
        }
        for route, found in routes.items():
            assert substance(found) == substance(expected), route
        parent = extended


def test_a_model_saved_in_format_1_takes_a_new_table_and_a_prior(tmp_path):
    from bayescrab.run.records import assessment_of

    model = assessment_of(bayescrab.open_run(BASES["converted"].parent / "run"))
    key, path, holds = new_table(model, random.Random(0), tmp_path)
    fixed = bayescrab.load(model, {key: path, "mortality.male.m": 0.23})
    freed = bayescrab.load(saved(fixed), {"mortality.male.m.bounds": [0.1, 0.4]})
    assert holds(freed)
    assert not fixed.mortality["male"].m.estimated and freed.mortality["male"].m.estimated


def test_a_copy_edited_in_python_is_changed_as_it_stands():
    model = bayescrab.load("smbkc-2020")
    copy = model.model_copy(update={"advice": model.advice.model_copy(update={"buffer": 0.4})})
    assert scenario(copy, "estimated_m").advice.buffer == 0.4
    assert scenario(model, "estimated_m").advice.buffer == 0.25


def test_a_later_drop_years_replaces_an_earlier_one():
    key = "indices.nmfs_trawl.drop_years"
    model = bayescrab.load(bayescrab.load("smbkc-2020", {key: [2019]}), {key: [2018]})
    assert [row.year for row in model.indices["nmfs_trawl"].rows[-2:]] == [2017, 2019]


def test_every_route_refuses_to_free_a_parameter_with_no_bounds(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text("extends = 'smbkc'\n[scenarios.free]\nmortality.male.m.fixed = false\n")
    with pytest.raises(InputError, match="give it bounds or a prior"):
        bayescrab.check(path)
    path.write_text("extends = 'smbkc'\nmortality.male.m.fixed = false\n")
    with pytest.raises(InputError, match="give it bounds or a prior"):
        bayescrab.load(path)


def test_settings_act_together_in_any_order():
    m = "mortality.male.m"
    for settings in ([f"{m}.fixed=true", f"{m}.bounds=[0,1]"], [f"{m}.bounds=[0,1]", f"{m}=0.2"]):
        assert not bayescrab.load("smbkc", settings).mortality["male"].m.estimated
    assert bayescrab.load("smbkc", [f"{m}=0.2", f"{m}.bounds=[0,1]"]).mortality["male"].m.estimated
    curve = "fleets.trawl.selectivity.male"
    settings = [f"{curve}.l50=50", f"{curve}.width=5", f"{curve}.form=logistic"]
    assert bayescrab.load("smbkc", settings).fleets["trawl"].selectivity["male"].l50.value == 50


def test_a_new_start_leaves_a_default_parameter_estimated():
    fleet = {"selectivity": {"male": {"form": "one"}}}
    model = bayescrab.load("smbkc", {"fleets.new": fleet})
    changed = bayescrab.load(model, {"fleets.new.fishing.log_mean.value": -5})
    assert changed.fleets["new"].fishing.log_mean.estimated


def test_a_new_table_must_say_what_differed_among_the_old_rows(example, tmp_path):
    (table := tmp_path / "catch.csv").write_text("year,catch,cv\n2010,5,0.1\n2011,6,0.1\n")
    key = "catch.Pot_discarded_male"
    model = bayescrab.load(example, {f"{key}.rows[1].season": 1})
    with pytest.raises(
        InputError, match="found no season in the new rows, but the old ones differ"
    ):
        bayescrab.load(model, {f"{key}.rows": table})
    changed = bayescrab.load(model, {f"{key}.rows": table, f"{key}.season": 2})
    assert [row.season for row in changed.catch["Pot_discarded_male"].rows] == [2, 2]


def test_a_column_hidden_by_an_inherited_key_is_reported(tmp_path):
    (table := tmp_path / "catch.csv").write_text("year,season,catch,cv\n2014,2,5,0.1\n")
    changes = {"catch.pot_retained.rows": table}
    assert "season = 3 holds for every row" in bayescrab.load("smbkc", changes).notes[0]
    model = bayescrab.load("smbkc", {"remove": ["catch.pot_retained.season"], **changes})
    assert model.catch["pot_retained"].rows[0].season == 2


def test_a_new_table_is_read_under_the_inherited_series_name(tmp_path):
    for name, scale in (("a", 1), ("b", 10)):
        (tmp_path / f"{name}.csv").write_text(
            f"series,year,index,cv\nadfg_pot,2018,{scale},0.1\nrevised,2018,{2 * scale},0.1\n"
        )
    (tmp_path / "model.toml").write_text(
        "extends = 'smbkc'\nindices.adfg_pot = { rows = 'a.csv', series = 'revised' }\n"
        "[scenarios.b]\nindices.adfg_pot.rows = 'b.csv'\n"
    )
    for changes in ({"scenario": "b"}, {"indices.adfg_pot.rows": tmp_path / "b.csv"}):
        assert bayescrab.load(tmp_path, changes).indices["adfg_pot"].rows[0].index == 20


def test_positions_can_be_removed_and_quoted():
    values = 'fleets.pot.selectivity.male."values[1]"'
    model = bayescrab.load(
        "smbkc",
        ['remove=["mortality.male.m.blocks[1]"]', f'{values}."blocks[1]".years[1]=2010'],
    )
    assert model.mortality["male"].m.blocks == []
    assert model.fleets["pot"].selectivity["male"].values[0].blocks[0].years == [(2010, 2019)]


def test_a_vector_of_another_length_stays_estimated_or_is_refused(example):
    key = "fleets.adfg_pot.selectivity.male.values"
    with pytest.raises(InputError, match="found 2 values, expected 3"):
        bayescrab.load("smbkc", {f"{key}.value": [0.5, 1]})
    alike = bayescrab.load("smbkc", {"remove": [f"{key}[3]"], f"{key}.value": [0.5]})
    assert [x.estimated for x in alike.fleets["adfg_pot"].selectivity["male"].values] == [True]


def test_a_scenario_finds_an_area_from_its_own_file(example, tmp_path):
    (tmp_path / "other.toml").write_text("extends = 'example'\nmortality.male.m = 0.3\n")
    (tmp_path / "model.toml").write_text(
        "format = 1\nkind = 'areas'\nareas.a.extends = 'example'\nareas.b.extends = 'example'\n"
        "[scenarios.other]\nareas.b.extends = 'other.toml'\n"
    )
    model = bayescrab.load(tmp_path)
    for stock in (model, saved(model)):
        assert scenario(stock, "other").areas["b"].mortality["male"].m.value == 0.3


def test_a_default_sd_can_be_freed():
    model = bayescrab.load("smbkc", {"recruitment.sex_ratio_sigma.bounds": [0.1, 5]})
    sd = model.recruitment.sex_ratio_sigma
    assert (sd.value, sd.estimated) == (2, True)


def test_settings_survive_a_shell_that_strips_quotes():
    prior = "mortality.male.m.prior={dist=LogNormal, median=.2, sigma=0.1, jacobian=FALSE}"
    model = bayescrab.load("smbkc", ["advice.directed=[pot, trawl]", prior, "stock=[draft] crab"])
    assert (model.advice.directed, model.stock) == (["pot", "trawl"], "[draft] crab")
    assert model.mortality["male"].m.prior.median == 0.2


def test_a_position_in_a_schedule_is_a_size(example):
    mature = bayescrab.load(example, ["population.mature[1]=0.5"]).population.mature
    assert [row.values for row in mature] == [[0.5, 1, 1, 1]]


def test_a_series_is_removed_from_every_area():
    stock = bayescrab.load("aigkc-2025-reduced", ["remove=indices.fish_ticket"])
    assert not any("fish_ticket" in area.indices for area in stock.areas.values())

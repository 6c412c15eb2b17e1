"""Slips in tables, and changes that are legal but doubtful."""

import pytest

import bayescrab

INDEX, SIZES = "indices.Survey_male", "compositions.Survey_total_male"
VALUES = "fleets.pot.selectivity.male.values"
LANDED, DISCARDED = "catch.Pot_retained_male", "catch.Pot_discarded_male"


def warnings(model, *settings):
    return "\n".join(bayescrab.check(model, overrides=settings)["warnings"])


def rewrite_line(path, number, change):
    lines = path.read_text(encoding="utf-8").splitlines()
    header = lines[0].split(",")
    row, before = (dict(zip(header, lines[number - n].split(","), strict=True)) for n in (1, 2))
    lines[number - 1] = ",".join(map(str, (row | change(row, before)).values()))
    path.write_text("\n".join(lines), encoding="utf-8")


def times(column, factor):
    return lambda row, _: {column: float(row[column]) * factor}


@pytest.mark.parametrize(
    ("series", "change", "message"),
    [
        (INDEX, times("index", 100), "differs from its neighbours"),
        (INDEX, times("index", 0.01), "differs from its neighbours"),
        (INDEX, times("cv", 0.1), "far below the usual"),
        (INDEX, lambda row, _: {"index": row["cv"], "cv": row["index"]}, "is it a percentage?"),
        (INDEX, lambda row, before: before | {"year": row["year"]}, "repeat those of the row"),
        (INDEX, lambda *_: {"index": "NA"}, "left out 2014"),
        (LANDED, times("catch", 100), "differs from its neighbours"),
        (DISCARDED, lambda *_: {"catch": "NA", "cv": "NA"}, "left out 2014"),
        (SIZES, times("sample_size", 10), "outweighs them"),
        (SIZES, lambda row, before: before | {"year": row["year"]}, "repeat those of the row"),
        (SIZES, lambda row, _: dict.fromkeys(row, "NA") | {"year": row["year"]}, "left out 2014"),
    ],
)
def test_a_slip_in_a_row_is_named_with_its_line(converted, series, change, message):
    table = converted.parent / f"{series.replace('.', '_')}.csv"
    rewrite_line(table, 6, change)
    found = [text for text in bayescrab.load(converted).notes if message in text]
    assert found[0].startswith(series) and found[0].endswith(f"({table.name}, line 6)")


def test_a_year_out_of_order_is_named():
    found = warnings("smbkc", "indices.adfg_pot.rows[5].year=1997")
    assert "1997 is out of order among the years" in found


def test_nothing_landed_is_kept_when_there_are_discards(converted):
    rewrite_line(
        converted.parent / "catch_Pot_retained_male.csv", 6, lambda *_: dict(catch=0, cv="")
    )
    row = bayescrab.load(converted).catch["Pot_retained_male"].rows[4]
    assert (row.year, row.catch) == (2014, 0)


@pytest.mark.parametrize(
    "text",
    [
        '"year" "index" "cv"\n"1" 2010 5.5 0.1\n"2" 2011 6 0.2\n"3" 2012 NA NA\n',
        "year index cv\n2010 5.5 0.1\n2011 6 0.2\n",
        "  year  index   cv\n1 2010    5.5  0.1\n2 2011    6.0  0.2\n",
        '"year" "index" "cv" "notes"\n2010 5,5 0,1 "late, and short"\n2011 6 0,2 ""\n',
        "Survey index and cv by year\nyear,index,cv\n2010,5.5,0.1\n2011,6,0.2\n",
    ],
)
def test_tables_separated_by_spaces(example, tmp_path, text):
    (tmp_path / "t.txt").write_text(text, encoding="utf-8")
    rows = (
        bayescrab.load(example, {f"{INDEX}.rows": tmp_path / "t.txt"}).indices["Survey_male"].rows
    )
    assert [(row.year, row.index, row.cv) for row in rows] == [(2010, 5.5, 0.1), (2011, 6, 0.2)]


def test_a_new_table_in_another_unit_or_with_only_the_new_rows_is_doubted(example, tmp_path):
    old = bayescrab.load(example).catch["Pot_retained_male"].rows[-1]
    (table := tmp_path / "t.csv").write_text(f"year,catch,cv\n2024,{old.catch * 2.2046},0.05\n")
    found = warnings(example, f"{LANDED}.rows={table.as_posix()}")
    assert "typically 2.2 times the old one" in found
    assert "replaces all rows, and has no 2010, 2011" in found


def test_a_second_series_of_the_same_catch_is_doubted(example, tmp_path):
    (table := tmp_path / "t.csv").write_text("year,catch,cv\n2024,500,0.05\n")
    keys = "fleet='Pot', season=2, kind='retained', handling_mortality=0.2"
    found = warnings(example, f"catch.revised={{rows='{table.as_posix()}', {keys}}}")
    assert "catch.revised: has the same samples as Pot_retained_male in 2024" in found


@pytest.mark.parametrize(
    ("model", "setting", "message"),
    [
        ("smbkc", "units.weight=thousand lb", "relabels t as thousand lb and converts nothing"),
        ("smbkc", "advice.buffer=0.75", "the ABC is 25% of it"),
        ("smbkc", "advice.directed=['trawl']", "has none of the fleets that land crab (pot)"),
        ("smbkc", "remove=['indices.adfg_pot', 'compositions.adfg_pot']", "but no data"),
        (
            "smbkc",
            "indices.adfg_pot.catchability.prior={dist='LogNormal', median=50, sigma=0.1}",
            "well outside its bounds, [0, 5]",
        ),
        ("smbkc", "advice.spr=0.4", "has no effect on the OFL in Tier 4"),
        ("smbkc", "fleets.adfg_pot.fishing.log_mean=-3", "the fleet has no catch rows"),
        ("smbkc", f"{VALUES}=[0.3, 0.6, 1]", "its changes over time are gone"),
        ("smbkc", f"{VALUES}[1]=0.3", "does not hold in 2019"),
        ("smbkc", "population.mature=[0, 0, 0]", "there is no MMB"),
        ("smbkc", "growth.male.matrix=[[1, 0, 0], [0.6, 0.4, 0], [0, 0.7, 0.3]]", "shrinks crab"),
        ("smbkc", "mortality.male.m.walk={years=[2025, 2030], sigma=0.1}", "changes nothing"),
        ("smbkc", "recruitment.sex_ratio.bounds=[-2, 2]", "the model has no females"),
        ("smbkc", "fleets.pot.retention.male.l50=220", "is above every size"),
        ("pirkc", "m=18", "is it a percentage?"),
        ("pirkc", "catch.pot_retained.rows[20].catch=1e6", "over 30 times any other"),
    ],
)
def test_a_doubtful_change_is_a_warning(model, setting, message):
    assert message in warnings(model, setting)


def test_a_zero_that_the_model_cannot_honour_is_a_warning(example, converted):
    assert "a catch of 0 in 2011 cannot be fitted" in warnings(
        example, f"{DISCARDED}.rows[2].catch=0"
    )
    rewrite_line(converted.parent / "catch_Pot_retained_male.csv", 6, lambda *_: {"catch": ""})
    assert "the retained catch in 2014 is blank" in warnings(converted)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("catch.pot_retaned.weight=2", "rows: is missing; did you mean 'pot_retained'?"),
        ("remove=indices.ADFG_pot", "did you mean 'adfg_pot'?"),
        ("catch.pot_retained.rows=landings.rds", "expected the name of a .csv"),
        ("mortality.male=0.2", "expected a table of keys"),
        ("advice.reference_years=[1996]", "expected a first and a last"),
        ("extends=bbrkc", "expected it in a model file"),
    ],
)
def test_a_misplaced_key_is_explained(setting, message):
    with pytest.raises(bayescrab.InputError) as refusal:
        bayescrab.load("smbkc", [setting])
    assert message in str(refusal.value)

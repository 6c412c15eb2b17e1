"""Rows of a series that are legal but look mistyped."""

import pytest

import bayescrab

INDEX, SIZES = "indices.Survey_male", "compositions.Survey_total_male"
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


def test_a_second_series_of_the_same_catch_is_doubted(example, tmp_path):
    (table := tmp_path / "t.csv").write_text("year,catch,cv\n2024,500,0.05\n")
    keys = "fleet='Pot', season=2, kind='retained', handling_mortality=0.2"
    found = warnings(example, f"catch.revised={{rows='{table.as_posix()}', {keys}}}")
    assert "catch.revised: has the same samples as Pot_retained_male in 2024" in found


def test_a_zero_that_the_model_cannot_honour_is_a_warning(example, converted):
    assert "a catch of 0 in 2011 cannot be fitted" in warnings(
        example, f"{DISCARDED}.rows[2].catch=0"
    )
    rewrite_line(converted.parent / "catch_Pot_retained_male.csv", 6, lambda *_: {"catch": ""})
    assert "the retained catch in 2014 is blank" in warnings(converted)

"""Changes that are legal but doubtful."""

import pytest

import bayescrab

VALUES = "fleets.pot.selectivity.male.values"
LANDED = "catch.Pot_retained_male"


def warnings(model, *settings):
    return "\n".join(bayescrab.check(model, overrides=settings)["warnings"])


def test_a_new_table_in_another_unit_or_with_only_the_new_rows_is_doubted(example, tmp_path):
    old = bayescrab.load(example).catch["Pot_retained_male"].rows[-1]
    (table := tmp_path / "t.csv").write_text(f"year,catch,cv\n2024,{old.catch * 2.2046},0.05\n")
    found = warnings(example, f"{LANDED}.rows={table.as_posix()}")
    assert "typically 2.2 times the old one" in found
    assert "replaces all rows, and has no 2010, 2011" in found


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
        ("pirkc-2019-reduced", "m=18", "is it a percentage?"),
        ("pirkc-2019-reduced", "catch.pot_retained.rows[20].catch=1e6", "over 30 times any other"),
    ],
)
def test_a_doubtful_change_is_a_warning(model, setting, message):
    assert message in warnings(model, setting)

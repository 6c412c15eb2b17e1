"""What the sampler is told of a crab model's shape."""

import bayescrab
from bayescrab.graph.build import build
from bayescrab.inference.hints import hints_for

MEAN = "recruitment.log_mean"


def years_by_mean(block):
    graph = build(
        bayescrab.load("smbkc-2020", [f"{MEAN}.blocks=[{{years=[1996, 'last'], {block}}}]"])
    )
    names = [scalar.name for scalar in graph.parameters.estimated]
    return {
        names[mean]: [int(names[i][-5:-1]) for i in deviations[[0, -1]]]
        for mean, deviations in hints_for(graph).ridges
        if names[mean].startswith(MEAN)
    }


def test_a_recruitment_deviation_is_summed_with_the_mean_of_its_own_years():
    found = years_by_mean("value=13, bounds=[5, 20]")
    assert found == {MEAN: [1978, 1995], f"{MEAN}.blocks[1]": [1996, 2019]}


def test_a_fixed_mean_is_not_summed():
    assert years_by_mean("value=13") == {MEAN: [1978, 1995]}

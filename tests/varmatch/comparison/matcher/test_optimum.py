"""The matcher against exhaustive search. VARMATCH_CASES=20 tries twenty times as many cases."""

import pytest

import varmatch
from tests.support import cases as kinds
from tests.support.campaign import SCALE, Campaign
from tests.support.cases import seeded
from tests.support.oracle import MODES, best_scores, score
from tests.support.replay import matched

COUNTS = {
    kinds.sparse: 200,
    kinds.crowded: 500,
    kinds.duplicated: 400,
    kinds.distant: 400,
    kinds.rewritten: 100,
    kinds.spoiled: 400,
    kinds.wide: 40,
    kinds.padded: 120,
    kinds.hemizygous: 200,
    kinds.multiallelic: 200,
}


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    cases = {}
    for make, count in COUNTS.items():
        cases |= seeded(make, range(count * SCALE))
    return Campaign(tmp_path_factory.mktemp("campaign"), cases)


@pytest.mark.parametrize("mode", MODES)
def test_scores_and_tie_breaks_are_the_best_possible(campaign, mode):
    campaign.assert_optimal(mode)


def test_the_cases_tell_the_scoring_schemes_apart(campaign):
    """Or a mode that was solved as another would pass."""
    best = campaign.best.values()
    for start in ("UG", "UV", "EG", "EV"):
        for scheme in "BQ":
            assert any(own[start + "T"][0] > sum(own[start + scheme][:2]) for own in best)
        assert any(own[start + "B"][0] > own[start + "Q"][1] for own in best)


def test_modes_that_do_not_lead_are_optimal_too(campaign):
    table = varmatch.compare(*campaign.paths, mode="all", ci_alpha=0).modes.set_index("Mode")
    for mode in MODES:
        column = "TP" if mode[0] == "U" else "EditDistance"
        truth, query = (table.loc[mode, f"{side}.{column}"] for side in ("TRUTH", "QUERY"))
        found = {"T": [truth + query], "B": [truth, query], "Q": [query, truth]}[mode[2]]
        parts = zip(*(own[mode][:-1] for own in campaign.best.values()), strict=True)
        assert found == list(map(sum, parts)), mode


@pytest.mark.parametrize(("mode", "budget"), [("UGT", 0), ("EVB", 200), ("EGQ", 1_000)])
def test_a_small_budget_gives_valid_matchings_and_owns_up_to_the_rest(campaign, mode, budget):
    """The first sweep is then two states wide, so most cases go through the wider ones."""
    _, verdicts = campaign.run(mode, budget=budget)
    worse = [
        name
        for name, best in campaign.best.items()
        if score(mode, *matched(verdicts[name]))[0] != best[mode][0]
    ]
    assert worse
    for name in worse:
        assert any("UNPROVEN" in verdict.info for verdict in verdicts[name]), name


def test_allele_modes_are_optimal_beyond_the_first_sweep(tmp_path):
    modes = ["UVT", "EVB"]
    campaign = Campaign(tmp_path, seeded(kinds.wider, range(12 * SCALE)), modes)
    for mode in modes:
        campaign.assert_optimal(mode)


def test_subclones_are_matched_at_their_best(tmp_path):
    modes, cases = ["UVT", "EVB"], {}
    for make in kinds.crowded, kinds.duplicated, kinds.distant, kinds.spoiled, kinds.multiallelic:
        cases |= seeded(make, range(60 * SCALE))
    campaign = Campaign(tmp_path, cases, modes, somatic=True)
    for mode in modes:
        campaign.assert_optimal(mode)
    assert any(
        campaign.best[name]["UVT"] > best_scores(case, ["UVT"])["UVT"]
        for name, case in cases.items()
    )


@pytest.mark.parametrize("mode", ["UVT", "UVQ"])
def test_records_without_genotypes_give_any_alt(tmp_path, mode):
    cases = {
        name: case._replace(truth=[own._replace(gt=".") for own in case.truth])
        for name, case in seeded(kinds.spoiled, range(200 * SCALE)).items()
    }
    campaign = Campaign(tmp_path, cases, [mode])
    truth = campaign.paths[0]
    rows = [line.split("\t")[:8] for line in truth.read_text().splitlines()]
    truth.write_text("".join("\t".join(row) + "\n" for row in rows))
    campaign.assert_optimal(mode)

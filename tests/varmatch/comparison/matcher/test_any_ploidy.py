"""Other ploidies against exhaustive search, and against planted verdicts."""

import numpy as np
import pytest

import varmatch
from tests.support import polyploids as kinds
from tests.support.campaign import SCALE, Campaign
from tests.support.oracle import score
from tests.support.polyploids import seeded_at
from tests.support.replay import check_run, matched

MODES = ["UGT", "EGB", "UGQ", "UVT", "EVQ"]
COUNTS = {
    kinds.rewritten: 80,
    kinds.crowded: 40,
    kinds.duplicated: 30,
    kinds.distant: 30,
    kinds.padded: 10,
    kinds.sparse: 10,
    kinds.hemizygous: 30,
    kinds.many_alts: 20,
}


def is_proven(verdicts):
    return not any("UNPROVEN" in verdict.info for verdict in verdicts)


@pytest.fixture(scope="module", params=[1, 3, 4])
def campaign(request, tmp_path_factory):
    cases = {}
    for make, count in COUNTS.items():
        cases |= seeded_at(request.param, make, range(count * SCALE))
    return Campaign(tmp_path_factory.mktemp("campaign"), cases, MODES, request.param)


@pytest.mark.parametrize("mode", MODES)
def test_scores_and_tie_breaks_are_the_best_possible(campaign, mode):
    """Padded indels that overlap can take long to prove, since each copy has its own place."""
    _, verdicts = campaign.run(mode, budget=300_000 * SCALE)
    proven = [name for name in campaign.cases if is_proven(verdicts[name])]
    assert len(proven) > 0.98 * len(campaign.cases)
    for name in proven:
        found = score(mode, *matched(verdicts[name]), campaign.ploidy)
        assert found == campaign.best[name][mode], name


@pytest.mark.parametrize("mode", ["UGT", "UVT"])
def test_a_small_budget_gives_valid_matchings_and_owns_up_to_the_rest(campaign, mode):
    _, verdicts = campaign.run(mode, budget=0)
    for name, best in campaign.best.items():
        if score(mode, *matched(verdicts[name]))[0] != best[mode][0]:
            assert not is_proven(verdicts[name]), name


@pytest.mark.parametrize("mode", ["UGT", "UVT"])
def test_a_file_has_no_errors_against_its_own_pieces(campaign, mode):
    truth, _, reference = campaign.paths
    options = {"mode": mode, "ploidy": campaign.ploidy, "ci_alpha": 0}
    result = varmatch.compare(truth, truth, reference, decompose=True, **options)
    verdicts = check_run(result, reference)
    assert all(own.is_tp for own in verdicts)
    assert sum(own.side for own in verdicts) > len(verdicts) / 2


@pytest.mark.parametrize("ploidy", [3, 4, 6])
def test_every_record_gets_its_planted_verdict(data, ploidy):
    paths = kinds.planted_files(data, ploidy)
    result = varmatch.compare(*paths, ploidy=ploidy, ci_alpha=0)
    verdicts = check_run(result, paths[2])
    found = {(own.side, *own.record[:3]): own.sample["BD"] for own in verdicts}
    assert found == kinds.planted(*paths[:2])
    assert result.runinfo["clusters"]["unproven"] == 0
    assert all(own.is_tp or own.sample["BK"] == "am" for own in verdicts)
    counts = np.array(result.runinfo["dosages"]["counts"])
    assert counts.sum() - counts.trace() == list(found.values()).count("FN")
    assert not counts[0].any() and not counts[:, 0].any()

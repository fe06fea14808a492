import json
import random

import pytest

import varmatch
from tests.support.inputs import compare_records
from tests.support.sequences import bases, mutated

RNG = random.Random(1)
REFERENCE, INSERTED = bases(RNG, 3000), bases(RNG, 200)


def insertion(wrong):
    """With so many of its bases changed."""
    alt = mutated(INSERTED, range(50, 200, 50)[:wrong])
    return 500, REFERENCE[499], REFERENCE[499] + alt, "0/1"


DELETION = 2000, REFERENCE[1999:2120], REFERENCE[1999], "1/1"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    def run(query, **options):
        folder, truth = tmp_path_factory.mktemp("run"), [insertion(0), DELETION]
        return compare_records(folder, REFERENCE, truth, query, ci_alpha=0, **options)

    return {
        "exact": run([insertion(0), DELETION], sequence=True),
        "near": run([insertion(2), DELETION], sequence=True),
        "lost": run([DELETION], sequence=True),
        "strict": run([insertion(2), DELETION], sequence=True, sv_credit=1),
        "plain": run([DELETION]),
    }


def gate(runs, run, baseline, output=None, **rule):
    rules = {"paired": {"enabled": False}, "rule": [{"filter": "PASS", **rule}]}
    return varmatch.gate(runs[run], runs[baseline], rules=rules, output=output)


@pytest.mark.parametrize(
    ("run", "rule", "failures"),
    [
        ("near", {"min_sv_recall": 1, "max_sv_f1_drop": 0, "max_error_edits": 2}, []),
        ("near", {"max_error_edits": 1}, [("sequence", 2)]),
        ("near", {"min_qv": 35}, [("sequence", pytest.approx(34.77, abs=0.01))]),
        ("exact", {"min_qv": 99, "max_qv_drop": 0}, []),
        ("lost", {"max_sv_recall_drop": 0.4, "max_sv_fp": 0}, [("SV", 0.5)]),
        ("lost", {"max_base_recall_drop": 0.4}, [("sequence", pytest.approx(200 / 440, abs=1e-6))]),
        ("lost", {"min_sv_precision": 1, "sv_type": ["del", "INS"]}, [("INS", 0)]),
        ("lost", {"max_sv_fn": 0, "sv_size": "100_299"}, [("SV 100_299", 1)]),
    ],
)
def test_limits(runs, run, rule, failures):
    assert [(own.type, own.value) for own in gate(runs, run, "exact", **rule).failures] == failures


def test_a_drop_from_no_errors_is_reported_as_json(runs, tmp_path):
    result = gate(runs, "near", "exact", tmp_path / "out", max_qv_drop=3)
    assert "qv inf -> 34.77" in str(result)
    json.loads((tmp_path / "out.gate.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("run", "baseline", "rule", "words"),
    [
        ("plain", "exact", {"min_qv": 1}, "no sequence score"),
        ("near", "plain", {"max_qv_drop": 1}, "no sequence score"),
        ("near", "strict", {"max_sv_f1_drop": 1}, "differ in --sv-size"),
        ("near", "exact", {"min_sv_f1": 1, "type": "SNP"}, "has no type"),
        ("near", "exact", {"min_sv_recall": 1, "sv_type": "BND"}, "matches nothing"),
        ("near", "exact", {"min_sv_recall": 1, "sv_type": "CNV"}, "no sv_type"),
        ("near", "exact", {"min_sv_recall": 1, "sv_size": "big"}, "no sv_size"),
        ("near", "exact", {"min_recall": 1, "sv_type": "DEL"}, "only to limits of SVs"),
    ],
)
def test_refusals(runs, run, baseline, rule, words):
    with pytest.raises(varmatch.InputError, match=words):
        gate(runs, run, baseline, **rule)

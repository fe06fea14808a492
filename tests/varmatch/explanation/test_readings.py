"""`explain` draws the reading that the matcher chose, and a sensible one for the rest."""

import pytest

import varmatch
from tests.support import cases, readings, styles
from tests.support.inputs import compare_records
from tests.support.spellings import spellings


@pytest.fixture
def explained(tmp_path):
    def explain(truth, query, place, **options):
        run = compare_records(tmp_path, readings.REFERENCE, truth, query, **options)
        return varmatch.explain(run, f"chr1:{place}", tmp_path / "ref.fa")

    return explain


def is_level(why):
    return why.haplotypes["truth"] == why.haplotypes["query"] and "same sequence" in str(why)


def test_a_padded_indel_is_drawn_where_it_was_replayed(explained):
    why = explained(*readings.PADDED, 32)
    assert is_level(why) and "Q1's indel is placed further left" in str(why)
    assert all("A" + "T" * 10 + "GTG" in bases for bases in why.haplotypes["query"])


def test_a_haploid_call_is_drawn_on_the_copy_that_is_left(explained):
    why = explained(*readings.HAPLOID, 41)
    assert is_level(why) and "Q2 is haploid" in str(why)


@pytest.mark.parametrize("step", [1, -1])
def test_an_allele_mode_draws_both_alts(explained, step):
    why = explained(*readings.TWO_ALTS[::step], 50, mode="UVT")
    assert is_level(why) and len(set(why.haplotypes["truth"])) == 2


@pytest.mark.parametrize(
    ("query", "contradicts"),
    [
        ([readings.DELETION, "33 T G 1/1"], False),
        (readings.HAPLOID[1], False),
        (["32 TT T 1/1", "33 T G 1/1"], True),
        (["38 TGCTAG T 0/1", "41 T A 1/1"], True),
    ],
)
def test_unmatched_records_contradict_only_if_no_reading_fits(explained, query, contradicts):
    text = str(explained([], query, "33-41"))
    assert ("of the query contradict" in text) == ("not all alleles" in text) == contradicts


def test_an_outbid_call_is_named(explained):
    why = explained(*readings.OUTBID, 10)
    verdicts = {(each["side"], each["ref"]): each["verdict"] for each in why.records}
    assert verdicts["query", "AC"].startswith("outbid: filtered calls took its match")
    assert "PASS rows" in verdicts["query", "AC"]
    assert verdicts["truth", "A"].endswith("the passing calls match it too")
    assert "calls that score above 3 it is a TP" in str(explained(*readings.OUTSCORED, 10))


@pytest.mark.parametrize("make", [styles.restyled, styles.untidy])
def test_drawings_are_readings_of_the_records(tmp_path, make):
    made = cases.seeded(make, range(150))
    files = cases.write_cases(tmp_path, made)
    run = varmatch.compare(*files)
    for name, case in made.items():
        why = varmatch.explain(run, f"{name}:1-{len(case.reference)}", files[2])
        text = str(why)
        for side in ("truth", "query"):
            possible = spellings(case.reference, getattr(case, side))
            if "contradict" in text and f"of the {side}" in text:
                assert not possible, text
            elif why.records and "not all alleles" not in text and "haploid" not in text:
                drawn = why.haplotypes[side]
                assert any(all(map(str.endswith, pair, drawn)) for pair in possible), text
        if make is styles.restyled:
            assert is_level(why), text

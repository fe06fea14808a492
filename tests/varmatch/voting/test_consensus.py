"""The rules of the vote, and the files of a consensus."""

import pysam
import pytest

import varmatch
from tests.support.browser import open_page
from tests.support.inputs import totals, vcf_text
from varmatch.cli import main

#            1        10        20        30
REFERENCE = "GATCGTACGCAAAAAAGTCAGCTAGGATCCGTATGC" + "GACT" * 30


@pytest.fixture
def vote(tmp_path):
    (tmp_path / "ref.fa").write_text(f">chr1\n{REFERENCE}\n>chr2\nACGT\n")

    def run(*inputs, **options):
        paths = [tmp_path / f"{name}.vcf" for name in "abcde"[: len(inputs)]]
        for path, records in zip(paths, inputs, strict=True):
            path.write_text(vcf_text(records))
        return varmatch.consensus(paths, tmp_path / "ref.fa", tmp_path / "out.vcf.gz", **options)

    return run


def calls(made):
    """Through the index, as htslib reads them."""
    with pysam.VariantFile(str(made.vcf)) as file:
        return [
            f"{own.pos} {own.ref} {','.join(own.alts)} {str(own).split()[-1]} "
            + "".join(own.info["SOURCES"])
            + "!" * own.info["CONFLICT"]
            for own in (file.fetch("chr1") if made.records else file)
        ]


def intervals(path):
    return [tuple(map(int, line.split()[1:])) for line in path.read_text().splitlines()]


SNP, OTHER, THIRD = "3 T C 0/1", "22 C G 1/1", "30 C A 0/1"


def test_three_spellings_are_one_record(vote):
    made = vote(["10 CA C 0|1"], ["15 AA A 0/1"], ["10 CAAAAAAG CAAAAAG 0/1"])
    assert calls(made) == ["10 CA C 0/1 abc"]
    assert intervals(made.agreed) == [(0, len(REFERENCE))]


def test_the_preferred_spelling_is_written_and_else_the_tidiest(vote):
    spelt = ["10 CAAAAAAG CAAAAAG 0/1", "15 AA A 0/1", "10 CA C ./1", "10 CA C 0/1"]
    for count in range(2, 5):
        inputs = [[own] for own in spelt[:count]]
        assert calls(vote(*inputs))[0].startswith(spelt[count - 1])
        assert calls(vote(*inputs, prefer="a"))[0].startswith(spelt[0])


def test_a_record_keeps_only_the_alleles_that_were_voted_for(vote):
    gvcf = ["3 T G,C,<NON_REF> 0/2", "4 C <NON_REF> 0/0", "22 C G,<NON_REF> 1/2"]
    assert calls(vote(gvcf, gvcf)) == ["3 T C 0/1 ab", "22 C G ./1 ab"]
    spanned, alone = ["19 CAGC C 0/1", "21 G *,T 1/2"], ["21 G T 0/1"]
    assert calls(vote(spanned, spanned)) == [f"{own} ab" for own in spanned]
    assert calls(vote(spanned, alone, alone, prefer="a")) == ["21 G T 0/1 abc"]


def test_an_earlier_index_of_another_kind_goes(vote, tmp_path):
    (stale := tmp_path / "out.vcf.gz.csi").touch()
    assert calls(vote([SNP], [SNP])) == [f"{SNP} ab"]
    assert not stale.exists()


def test_advice_names_only_flags_that_the_command_has(vote, tmp_path):
    with pytest.raises(varmatch.InputError, match="ploidy with --ploidy"):
        vote(["3 T C 0/1/1"], [SNP])
    with pytest.raises(varmatch.InputError, match="a sample with GT"):
        vote([SNP], [SNP], samples={"a": "ALT"})


@pytest.mark.parametrize(
    ("least", "kept"),
    [
        (None, [f"{SNP} abc", f"{OTHER} ab"]),
        (3, [f"{SNP} abc"]),
        (1, [f"{SNP} abc", f"{OTHER} ab", f"{THIRD} c"]),
    ],
)
def test_majority_intersection_and_union(vote, least, kept):
    made = vote([SNP, OTHER], [SNP, OTHER, "30 C A 0/1 5 low"], [SNP, THIRD], min_support=least)
    assert calls(made) == kept
    assert intervals(made.conflicts) == ([(21, 30)] if least == 3 else [])


def test_each_inputs_error_spares_the_variants_beside_it(vote):
    near = ["20 A C 0/1", "21 G T 0/1", "22 C G 1/1"]
    made = vote(near[1:], [near[0], "21 G A 0/1", near[2]], [*near[:2], "22 C G 0/1"])
    assert calls(made) == [f"{near[0]} bc", f"{near[1]} ac", f"{near[2]} ab"]
    assert not made.conflict_count


def test_no_majority_is_a_conflict_that_the_preferred_input_wins(vote):
    inputs = [SNP, "10 CA C 0/1"], [SNP, "15 AA A 1/1"], [SNP]
    made = vote(*inputs)
    assert calls(made) == [f"{SNP} abc"]
    assert intervals(made.conflicts) == [(10, 16)]
    assert intervals(made.agreed) == [(0, 10), (16, len(REFERENCE))]
    assert calls(vote(*inputs, prefer="b"))[1:] == ["15 AA A 1/1 b!"]
    assert calls(vote(*inputs, prefer="c.vcf"))[1:] == []
    assert calls(vote(*inputs, prefer="a", min_support=1))[1:] == ["10 CA C 0/1 a!"]


def test_the_preferred_input_does_not_beat_a_majority(vote):
    assert calls(vote([SNP, THIRD], ["3 T C 1/1"], ["3 T C 1/1"], prefer="a")) == ["3 T C 1/1 bc"]


def test_silence_outside_the_callable_regions_is_no_vote(vote, tmp_path):
    (bed := tmp_path / "start.bed").write_text("chr1\t0\t10\n")
    made = vote([SNP, OTHER, THIRD], [], ["30 C T 0/1"], callable={"b": bed, "c": bed})
    assert calls(made) == [f"{OTHER} a"]
    assert intervals(made.conflicts) == [(29, 30)]
    alone = vote([OTHER], [], callable={"a": bed, "b": bed})
    assert (calls(alone), intervals(alone.agreed)) == ([f"{OTHER} a"], [(0, 10)])
    made = vote([SNP, OTHER], [SNP, OTHER], [], callable={"b": bed, "c": bed}, min_support=2)
    assert intervals(made.agreed) == [(0, 10), (21, 22)]


def test_the_agreed_regions_are_in_the_order_of_the_reference(vote, tmp_path):
    (bed := tmp_path / "second.bed").write_text("chr2\t0\t4\n")
    for name in "ab":
        agreed = vote([SNP], [SNP], callable={name: bed}).agreed.read_text()
        assert agreed == f"chr1\t0\t{len(REFERENCE)}\nchr2\t0\t4\n"


def test_records_that_contradict_each_other_lose_the_least_supported(vote):
    inside = "21 G T 1/1"
    made = vote(["19 CAGC C 1/1", inside], [inside], [inside], min_support=1)
    assert calls(made) == [f"{inside} abc"]
    assert made.conflict_count == 1
    assert calls(vote([OTHER, OTHER], [OTHER, OTHER], [])) == [f"{OTHER} ab"]
    assert len(calls(vote([SNP, SNP], [SNP], min_support=1))) == 1
    assert len(calls(vote([SNP, SNP], ["3 T C 1/1"]))) == 2


def test_a_tie_between_records_that_do_not_fit_goes_to_the_preferred_input(vote):
    deletion, inside = "19 CAGC C 0/1", "21 G T 1/1"
    inputs = [deletion], [deletion, inside], [inside]
    assert calls(vote(*inputs, prefer="a")) == [f"{deletion} ab!"]
    assert calls(made := vote(*inputs, prefer="c")) == [f"{inside} bc!"]
    assert intervals(made.conflicts) == [(18, 22)]


def test_a_wrong_base_does_not_cost_the_rest_of_its_record(vote):
    snps = ["20 A C 1/1", "21 G T 1/1", "22 C G 1/1"]
    made = vote(["20 AGC CTA 1/1"], snps, snps[::2])
    assert calls(made) == [f"{snps[0]} abc", f"{snps[1]} ab", f"{snps[2]} bc"]
    assert not made.conflict_count
    union = vote(["20 AG CT 0/1"], ["20 A C 0/1"], ["20 A C 0/1"], min_support=1)
    assert calls(union) == ["20 A C 0/1 abc", "21 G T 0/1 a"]


def test_a_union_leaves_out_the_rest_of_a_spelling_that_lost(vote):
    right, far = ["20 AGCT A 1/1"], "81 G A 0/1"
    inputs = right, right, ["18 TCA T 1/1", "22 CT C 1/1", far]
    assert calls(vote(*inputs, min_support=1, prefer="c"))[0] == "18 TCA T 1/1 c!"
    made = vote(*inputs, min_support=1)
    assert calls(made) == [f"{right[0]} ab", f"{far} c"]
    assert made.conflict_count == 1
    made = vote([OTHER], [OTHER], ["22 C T 1/1", THIRD], min_support=1)
    assert calls(made) == [f"{OTHER} ab", f"{THIRD} c"]


def test_a_record_that_wins_stays_whole(vote):
    mnp = "20 AG CT 0/1"
    assert calls(vote([mnp], [mnp], ["20 AG CA 0/1"])) == [f"{mnp} ab"]
    assert calls(vote([mnp], [], prefer="a")) == [f"{mnp} a!"]


def test_a_haploid_call_is_not_written_without_the_deletion_that_it_lay_under(vote):
    het = "21 G T 0/1"
    assert calls(vote(["19 CAGC C 0/1", "21 G T 1"], [het], [het], prefer="a")) == [f"{het} abc"]


def test_three_of_four_settle_a_variant_that_the_fourth_has_half_of(vote):
    halves = ["10 CA C 1/1", "13 AA A 1/1"]
    made = vote(["10 CAA C 1/1"], ["10 CAA C 1/1"], halves, halves[:1])
    assert calls(made) == [f"{halves[0]} abcd", f"{halves[1]} abc"]
    assert not made.conflict_count


def test_an_input_that_covers_less_earns_a_warning(vote, tmp_path):
    many = [f"{pos} G A 0/1" for pos in range(37, 150, 4)]
    assert "--callable c:BED" in vote(many, many, many[:5]).warnings[0]
    (bed := tmp_path / "start.bed").write_text("chr1\t0\t55\n")
    assert vote(many, many, many[:5], callable={"c": bed}).warnings == []
    bed.write_text("")
    assert "regions of c are empty" in vote(many, many, many, callable={"c": bed}).warnings[0]


def test_dosages_must_agree(vote):
    made = vote(["3 T C 0/0/1/1"], ["3 T C 1/1/0/0"], ["3 T C 0/1/1/1"], ploidy=4)
    assert [own.split()[-1] for own in calls(made)] == ["ab"]


def test_the_pair_serves_as_a_truth_set(vote, tmp_path):
    missed, false = "81 G A 1/1", "121 G A 0/1"
    made = vote([SNP, "10 CA C 0/1", false], [SNP, "15 AA A 1/1", missed], [missed])
    result = varmatch.compare(
        made.vcf, tmp_path / "a.vcf", tmp_path / "ref.fa", confident=made.agreed
    )
    assert totals(result) == (1, 1, 1, 1)


def test_the_page_counts_who_has_what(vote):
    made = vote([SNP, "21 GC TG 1/1"], [SNP, "21 G T 1/1", OTHER], [SNP, THIRD])
    with open_page(made.page) as page:
        rows = [row.split() for row in page.locator("#concordance tbody tr").all_inner_texts()]
        columns = page.locator("#upset g title").all_text_contents()
    assert rows == [
        ["a", "2", "100.00%", "50.00%"],
        ["b", "3", "100.00%", "33.33%"],
        ["c", "2", "50.00%", "50.00%"],
    ]
    assert sorted(columns) == ["1 in a, b", "1 in a, b, c", "1 in c"]


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("-o new.vcf.gz --label x --label y --prefer y", 0, "Records: 1"),
        ("-o new.vcf.gz --min-support 3", 1, "from 1 to 2"),
        ("-o new.vcf.gz --prefer z", 1, "The inputs are a, b"),
        ("-o new.vcf.gz --callable a:missing.bed", 1, "missing.bed"),
        ("-o new.vcf.gz --sample a:other", 1, "no sample 'other'"),
        ("-o new.vcf.gz --sample a:SAMPLE --sample a.vcf:other", 1, "the input a again"),
        ("-o new.txt", 1, ".vcf.gz"),
        ("-o a.vcf", 1, "replace this input"),
        ("-o new.vcf.gz --label x", 2, "each input"),
    ],
)
def test_the_command(vote, tmp_path, monkeypatch, capsys, flags, status, words):
    vote([SNP], [SNP])
    monkeypatch.chdir(tmp_path)
    assert main(["consensus", "a.vcf", "b.vcf", "-r", "ref.fa", *flags.split()]) == status
    assert words in "".join(capsys.readouterr())
    assert len(list(tmp_path.glob("new*"))) == (5 if status == 0 else 0)
    assert (tmp_path / "a.vcf").read_text() == vcf_text([SNP])

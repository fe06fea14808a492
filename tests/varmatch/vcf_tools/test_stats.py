import random
from dataclasses import replace

import pytest

import varmatch
from strata.errors import InputError
from strata.regions import RegionSet
from tests.support.vcf_tools import call, columns_of, output_of, write_vcf
from varmatch.vcf_tools.stats import stats


def counted(result):
    names = [name for name in result.__slots__[2:] if getattr(result, name)]
    return {name: getattr(result, name) for name in names}


@pytest.mark.parametrize(
    ("ref", "alt", "gt", "expected"),
    [
        ("a", "g", "|0|1", {"snp": 1, "het": 1, "snp_het": 1, "transitions": 1}),
        ("AT", "CT,A", "1/1", {"snp": 1, "homalt": 1, "snp_homalt": 1, "transversions": 1}),
        (
            "A",
            "C,G",
            "2/1",
            {"snp": 1, "hetalt": 1, "snp_het": 1, "transitions": 1, "transversions": 1},
        ),
        ("AT", "A,ATTT", "1/2", {"mixed": 1, "hetalt": 1, "indel_lengths": {-1: 1, 2: 1}}),
        ("A", "A" * 80, "1", {"insertion": 1, "haploid": 1, "indel_lengths": {50: 1}}),
        ("AT", "A,*", "1/2", {"deletion": 1, "het": 1, "indel_lengths": {-1: 1}}),
        ("AT", "GC", "./1", {"mnp": 1, "het": 1}),
        ("AT", "GCC", "1/1/1/1", {"complex": 1, "homalt": 1}),
        ("A", "<DEL>", "0/1", {"symbolic": 1}),
        ("A", "<NON_REF>", "0/1", {"no_sequence": 1}),
        ("A", ".", "0/0", {"reference": 1}),
        ("A", "A", "1/1", {"reference": 1}),
        ("A", "C", "0/.", {"missing": 1}),
    ],
)
def test_one_call(tmp_path, ref, alt, gt, expected):
    [result] = stats(write_vcf(tmp_path / "a.vcf", [call(5, ref, alt, gt)]))
    assert counted(result) == expected


def test_filters_and_choice_of_samples(tmp_path):
    records = [
        "1 1 . A C . q . GT 0/1 0/1",
        "1 2 . A C,G . . . FT:GT low:1/1 PASS:0/1",
        "1 3 . A C . . . DP 1 2",
    ]
    vcf = write_vcf(tmp_path / "a.vcf", records, "PQ")
    results = stats(vcf, samples=["Q", "P"], pass_only=True)
    assert [(r.sample, r.snp, r.filtered, r.missing) for r in results] == [
        ("Q", 1, 1, 1),
        ("P", 0, 2, 1),
    ]
    assert counted(*stats(vcf, samples=["ALT"])) == {"snp": 3, "transitions": 1, "transversions": 3}
    with pytest.raises(InputError, match=r"no sample 'X'\. Give --sample one of: P, Q"):
        stats(vcf, samples=["X"])


def test_bad_genotypes_are_refused_or_counted(tmp_path, caplog):
    vcf = write_vcf(tmp_path / "a.vcf", [call(1, "A", "C", "0/2", "0/2")], "PQ")
    with pytest.raises(InputError, match="line 4: GT '0/2' names an allele"):
        stats(vcf)
    assert [own.missing for own in stats(vcf, skip_bad_genotypes=True)] == [1, 1]
    assert "read as missing: 2" in caplog.text
    with pytest.raises(InputError, match="no genotypes"):
        stats(write_vcf(vcf, ["1 3 . A C . . . DP 1"]))


def test_a_sample_of_a_joint_file_counts_as_it_does_alone(tmp_path):
    rng, samples = random.Random(3), [f"S{number}" for number in range(300)]
    alts = ",".join(["CT", "A", "AG", *("AT" + "C" * n for n in range(1, 30))])
    rows = [[f"{rng.randrange(33)}/{rng.randrange(5)}" for _ in samples] for _ in range(300)]
    places = [(rng.choice(["1", "2", "3"]), rng.randint(1, 200)) for _ in rows]
    strata = {
        f"s{n}": RegionSet.from_intervals([(("chr1", "2")[n % 2], n, 2 * n + 1)]) for n in range(70)
    }

    def run(chosen, threads):
        records = [
            call(position, "AT", alts, *row[chosen], contig=contig)
            for (contig, position), row in zip(places, rows, strict=True)
        ]
        vcf = write_vcf(tmp_path / "a.vcf", records, samples[chosen])
        return stats(vcf, strata=strata, threads=threads)

    assert run(slice(None), 2)[-71:] == run(slice(299, 300), 1)


def test_strata_must_share_a_contig_with_the_file(tmp_path):
    vcf = write_vcf(tmp_path / "a.vcf", [call(5, "A", "C")])
    whole, own = stats(vcf, strata={"near": RegionSet.from_intervals([("1", 4, 5)])})
    assert own == replace(whole, stratum="near")
    with pytest.raises(InputError, match=r"\(chr1\) is in the strata \(chr2\)"):
        stats(vcf, strata={"far": RegionSet.from_intervals([("chr2", 4, 5)])})


def test_strata_hold_the_records_that_they_hold_in_a_comparison(data):
    folder = data / "hg002"
    vcf, manifest = folder / "ont.vcf.gz", folder / "strata.tsv"
    table = varmatch.compare(vcf, vcf, folder / "ref.fa.gz", stratification=manifest).stratified
    totals = (
        table[(table.Subtype == "*") & (table.Filter == "ALL")]
        .groupby("Subset")["QUERY.TOTAL"]
        .sum()
    )
    for own in stats(vcf, stratification=manifest):
        assert own.het + own.hetalt + own.homalt == totals[own.stratum] > 0


@pytest.mark.parametrize("name", ["hg002/ont", "hg002/truth", "na12878/gatk4", "na12878/gatk3"])
def test_counts_agree_with_bcftools(tmp_path, data, program, name):
    """bcftools counts a call of two ALTs once under each type, so the file has none of those."""
    vcf, bcftools = tmp_path / "a.vcf", program("bcftools")
    output_of(bcftools, "view", "-M2", "-o", vcf, data / f"{name}.vcf.gz")
    lines = columns_of(output_of(bcftools, "stats", "-s", "-", vcf))
    [theirs] = [list(map(int, line[3:9])) for line in lines if line[0] == "PSC"]
    [own], [every] = stats(vcf), stats(vcf, samples=["ALT"])
    indels = own.insertion + own.deletion
    assert theirs == [
        own.reference,
        own.snp_homalt,
        own.snp_het,
        own.transitions,
        own.transversions,
        indels,
    ]
    lengths = {int(line[2]): int(line[3]) for line in lines if line[0] == "IDD"}
    for length in range(-49, 50):
        assert every.indel_lengths.get(length) == lengths.get(length)

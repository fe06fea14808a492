"""Each of vcfeval's flags does what it says."""

import gzip
import shutil
import subprocess
import sys
from pathlib import Path

import pysam
import pytest

from tests.support.inputs import vcf_text, write_inputs
from varmatch.cli import main

REFERENCE = "GATTACAGCTTTTGACACACGTCAGGATCCA" * 8
SNP, OTHER, FAR = "2 A C 0/1", "22 T G 1/1", "219 A C 0/1"
COMMAND = ["vcfeval", "-b", "truth.vcf", "-c", "query.vcf", "-t", "ref.fa", "-o", "out"]


@pytest.fixture
def vcfeval(tmp_path, monkeypatch):
    """Gives the baseline's TPs, the calls' TPs, the FPs and the FNs."""
    monkeypatch.chdir(tmp_path)

    def run(baseline, calls, flags="", reference=REFERENCE):
        write_inputs(tmp_path, reference, baseline, calls)
        shutil.rmtree("out", ignore_errors=True)
        assert main([*COMMAND, "-Z", "-f", "QUAL", *flags.split()]) == 0
        return tuple(map(int, body("summary.txt")[-1].split()[1:5]))

    return run


def body(name):
    return [line for line in Path("out", name).read_text().splitlines() if line[0] != "#"]


def column(name, number):
    return [line.split("\t")[number] for line in body(name)]


def test_records_overlap_only_if_allowed(vcfeval):
    baseline, calls = ["2 A C,G 1/2"], ["2 A C 0/1", "2 A G 0/1"]
    assert vcfeval(baseline, calls) == (0, 0, 2, 1)
    assert vcfeval(baseline, calls, "--ref-overlap") == (1, 2, 0, 0)
    assert vcfeval(["2 A AC,AG 1/2"], ["2 A AC 0/1", "2 A AG 0/1"]) == (1, 2, 0, 0)


def test_zygosity_filters_and_lengths(vcfeval):
    assert vcfeval([SNP], ["2 A C 1/1"]) == (0, 0, 1, 1)
    assert vcfeval([SNP], ["2 A C 1/1"], "--squash-ploidy") == (1, 1, 0, 0)
    assert vcfeval([SNP], ["2 A C 0/0/1"], "--squash-ploidy") == (0, 0, 0, 1)
    assert vcfeval([SNP], ["2 A C 0/0/1"], "--squash-ploidy --sample-ploidy 3") == (1, 1, 0, 0)
    filtered = [SNP, f"{OTHER} 9 low"]
    assert vcfeval(filtered, filtered) == (1, 1, 0, 0)
    assert vcfeval(filtered, filtered, "--all-records") == (2, 2, 0, 0)
    long = [SNP, f"22 T T{'G' * 1000} 0/1"]
    assert vcfeval(long, long) == (1, 1, 0, 0)
    assert vcfeval(long, long, "--Xmax-length -1") == (2, 2, 0, 0)


@pytest.mark.parametrize("overlap", ["", "--ref-overlap"])
def test_alt_stands_for_any_genotype(vcfeval, overlap):
    sites = ["2 A C,G,T 0/0", "5 A G ./.", "22 T G,C 0/1", "219 A C 1/1"]
    calls = ["2 A G,T 1/2", "5 A G 1/1", "22 T G,A 1/2"]
    assert vcfeval(sites, calls, f"--sample ALT,SAMPLE {overlap}") == (2, 2, 1, 2)
    assert vcfeval(calls, sites, f"--sample SAMPLE,ALT {overlap}") == (2, 2, 2, 1)


def test_alt_on_both_sides_is_diploid(vcfeval):
    flags = "--sample ALT,ALT --ref-overlap"
    joined, split = ["2 A C,AC 0/0", "22 T G ./."], ["2 A C 0/1", "2 A AC 0/1", "22 T G 0/1"]
    assert vcfeval(joined, split, flags) == (2, 3, 0, 0)
    assert vcfeval(split, joined, flags) == (3, 2, 0, 0)
    assert vcfeval(joined, split, f"{flags} --squash-ploidy") == (2, 2, 1, 0)
    assert vcfeval(["2 AT CG 0/1", "2 AT CC 0/1"], [SNP, "3 T G,C 0/1"], flags) == (2, 2, 0, 0)


@pytest.mark.parametrize("samples", ["ALT,ALT", "SAMPLE,ALT"])
def test_alt_is_one_allele_on_each_haplotype(vcfeval, samples):
    flags = f"--sample {samples} --ref-overlap"
    assert vcfeval(["9 C CTT 0/1"], ["9 CT C,CTT 0/1"], flags) == (0, 0, 1, 1)
    assert vcfeval(["9 C CT 0/1"], ["9 CT C,CTT 0/1"], flags) == (1, 1, 0, 0)


@pytest.mark.parametrize(
    ("region", "read"),
    [("22", 2), ("22-", 2), ("2-22", 2), ("2+20", 1), ("12~10", 1), ("12~11", 2), ("", 3)],
)
def test_every_form_of_region(vcfeval, region, read):
    records = [SNP, OTHER, FAR]
    assert vcfeval(records, records, f"--region chr1:{region}") == (read, read, 0, 0)


def test_a_region_may_be_a_list_or_a_name_with_colons(vcfeval):
    name = "HLA-A*01:01:01:01"
    records = [SNP, OTHER, f"{name}\t2\t.\tA\tC\t9\tPASS\t.\tGT\t0/1"]
    reference = dict.fromkeys(("chr1", name), REFERENCE)
    for region, read in ((name, 1), (f"{name}:2", 1), (f"chr1:1-9,{name}:1-9", 2)):
        assert vcfeval(records, records, f"--region {region}", reference) == (read, read, 0, 0)


def test_a_prefix_keeps_its_meaning_beside_a_newer_flag(vcfeval):
    vcfeval([SNP, OTHER], [f"{SNP} 9", f"{OTHER} 5"], "--at-s 0.5")
    assert body("summary.txt")[2].split()[:2] == ["9.000", "1"]


@pytest.mark.parametrize("flag", ["-e bed", "-e empty", "--bed-regions bed", "--region chr2"])
def test_regions_that_hold_no_record(vcfeval, tmp_path, capsys, flag):
    write_inputs(tmp_path, {"chr1": REFERENCE, "chr2": REFERENCE}, [SNP], [SNP])
    Path("bed").write_text("chr2\t0\t9\n")
    Path("empty").touch()
    assert main([*COMMAND, "--bed-regions", "empty"]) == 1
    assert main([*COMMAND, *flag.split()]) == 0
    assert body("summary.txt") == ["0 total baseline variants, no summary statistics available"]
    assert "no record was assessed" in capsys.readouterr().err


def test_types_are_those_of_the_alleles_as_written(vcfeval):
    snps, mnps = ["1 GA GC 0/1", "32 GA GC,* 0/1"], ["63 GA CA 0/1", "94 GA GC,CC 0/1"]
    records = [*snps, *mnps, "125 GA GC,G 1/2", "157 A C,* 1/2", "188 A C ./1"]
    records = [f"{own} {own.split()[0]}" for own in records]
    vcfeval(records, records, "--roc-subset snp,mnp,indel,non-snp")
    found = {name: column(f"{name}_roc.tsv", 0) for name in ("snp", "mnp", "indel", "non_snp")}
    assert {name: [int(float(score)) for score in own] for name, own in found.items()} == {
        "snp": [188, 32, 1],
        "mnp": [94, 63],
        "indel": [125],
        "non_snp": [157, 125, 94, 63],
    }


def test_cross_joined_curves(vcfeval):
    baseline, calls = [SNP, "9 CT C 0/1", OTHER, FAR], [f"{SNP} 9", "5 A G 0/1 7", f"{FAR} 5"]
    Path("bed").write_text("chr1\t0\t30\n")
    flags = "--roc-cross-join --roc-regions Near=bed --roc-subset snp,indel,het"
    vcfeval(baseline, calls, flags)
    names = {path.name[:-8] for path in Path("out").glob("*_roc.tsv")}
    assert names == {"weighted", "near+het+snp", "near+het+indel"}
    assert body("near+het+snp_roc.tsv")[-1].split() == ["7.000", "1.00", "1.00", "1.00"]
    vcfeval(baseline, calls, f"{flags} --XXcom.rtg.vcf.eval.roc-subset-rescale true")
    assert body("near+het+snp_roc.tsv")[-1].split()[4:7] == ["0.00", "0.5000", "1.0000"]


@pytest.mark.parametrize("mode", ["annotate", "split"])
def test_the_index_reaches_as_far_as_end(vcfeval, mode):
    far = "chr1\t2\t.\tA\t{}\t9\t.\tXEND=3;END={}\tGT\t0/1"
    records = [far.format("C", 17_500), far.format("<DEL>", 10**12)]
    vcfeval(records, records, reference=REFERENCE * 100)
    assert main([*COMMAND[:-1], "packed", "-m", mode]) == 0
    name, count = ("calls", 2) if mode == "annotate" else ("tp", 1)
    with pysam.TabixFile(f"packed/{name}.vcf.gz") as file:
        assert len(list(file.fetch("chr1", 17_000, 17_001))) == count


@pytest.mark.parametrize("mode", ["combine", "ga4gh"])
def test_leading_phase_marks_do_not_reach_an_older_header(vcfeval, mode):
    vcfeval(["2 A C |0|1"], ["2 A C /0|1"], f"-m {mode}")
    with pysam.VariantFile("out/output.vcf") as file:
        assert [own["GT"] for own in next(file).samples.values()] == [(0, 1), (0, 1)]


def test_regions(vcfeval):
    baseline, calls = [SNP, "9 CT C 0/1"], ["12 TT T 0/1", OTHER]
    Path("bed").write_text("chr1\t9\t10\n")
    assert vcfeval(baseline, calls, "-e bed -m annotate") == (1, 1, 0, 0)
    assert [info[-7:] for info in column("calls.vcf", 7)] == ["CALL=TP", "ALL=OUT"]
    for flags in ("--bed-regions bed", "--region chr1:10+2", "--region chr1:9~2"):
        assert vcfeval(baseline, calls, f"{flags} -m annotate") == (0, 0, 0, 1)
        assert column("baseline.vcf", 1) == ["9"] and not body("calls.vcf")


def test_decomposing_gives_partial_credit_and_keeps_fields(vcfeval):
    assert vcfeval([SNP], ["2 ATT CTG 0/1"]) == (0, 0, 1, 1)
    text = vcf_text(["chr1\t2\trs1\tATT\tCTG\t7\tPASS\tDP=3\tGT:AD:GQ\t0|1:1,2:30"])
    Path("query.vcf").write_text(text.replace("#CHROM", "##FORMAT=<ID=AD,Number=R,>\n#CHROM"))
    shutil.rmtree("out")
    assert main([*COMMAND, "-Z", "--decompose"]) == 0
    rest = "7\tPASS\tDP=3;ORP=2;ORL=3\tGT:AD:GQ\t0|1:1,2:30"
    assert body("tp.vcf") == [f"chr1\t2\trs1\tA\tC\t{rest}"]
    assert body("fp.vcf") == [f"chr1\t4\trs1\tT\tG\t{rest}"]
    assert column("weighted_roc.tsv", 0) == ["30.000"]
    text = Path("query.vcf").read_text().replace("CTG", "ATG,CTG").replace("0|1:1,2", "0|2:1,0,2")
    Path("query.vcf").write_text(text)
    shutil.rmtree("out")
    assert main([*COMMAND, "-Z", "--decompose"]) == 0
    assert body("tp.vcf") == [f"chr1\t2\trs1\tA\tC\t{rest.replace(':AD', '').replace(':1,2', '')}"]


SLICES = {
    "22 TC GA 0/1": ["22 TC GA 0/1"],
    "22 T TG,G 1/2": ["22 T TG,G 1/2"],
    "22 TCA GCT,* 0/1": ["22 TCA GCT,* 0/1"],
    "22 TC TG ./1": ["23 C G ./1"],
    "22 TCAG GCAC,GCAG 1|2": ["22 T G 1|1", "25 G C 1|0"],
    "22 TCAG GCAG,TCAC 0/2": ["25 G C 0/1"],
    "22 TCAG CAC 1": ["22 TC C 1", "25 G C 1"],
    "9 CTTTTG CTTTG 0/1": ["9 CT C 0/1"],
    "9 CTTTTG CTTTTTG,CTTTG 1/2": ["9 CT CTT,C 1/2"],
}
"""As rtg 3.12.1 cuts them."""


@pytest.mark.parametrize("record", SLICES)
def test_records_are_cut_where_all_their_alleles_agree(vcfeval, record):
    vcfeval([SNP], [record], "--decompose")
    pieces = (line.split("\t") for line in body("fp.vcf"))
    assert [" ".join((own[1], *own[3:5], own[9])) for own in pieces] == SLICES[record]


@pytest.mark.parametrize(
    ("record", "interval", "is_inside"),
    [
        ("22 TCAG TCAC 0/1", "22 23", True),
        ("22 TCAG TCAC 0/1", "21 22", False),
        ("22 TCA T,GCA 0/1", "21 22", True),
        ("22 T TG 0/1", "21 23", True),
        ("22 T TG 0/1", "21 22", False),
        ("22 T TG,G 0/1", "21 22", True),
    ],
)
def test_a_record_is_evaluated_by_its_ref_less_the_padding(vcfeval, record, interval, is_inside):
    Path("bed").write_text(f"chr1 0 5\nchr1 {interval}\n".replace(" ", "\t"))
    assert vcfeval([SNP], [SNP, record], "-e bed --ref-overlap") == (1, 1, is_inside, 0)


def test_curves_and_thresholds(vcfeval):
    baseline = [SNP, OTHER, FAR, "9 CT C 0/1"]
    calls = [f"{SNP} 9", "5 A G 0/1 7", f"{OTHER} 5", "33 A G 0/1 3", f"{FAR} ."]
    for flags, threshold in {
        "": "5.000",
        "--at-precision 0.9": "9.000",
        "--at-sensitivity 0.2": "9.000",
        "-O ascending": "9.000",
        "--at-score 6": "7.000",
        "--at-score 6 -O ascending": "5.000",
        "--at-sensitivity 1": "None",
    }.items():
        assert vcfeval(baseline, calls, flags) == (3, 3, 2, 1)
        assert body("summary.txt")[2].split()[0] == threshold
    Path("bed").write_text("chr1\t0\t6\n")
    vcfeval(baseline, calls, "--roc-subset hom,indel --roc-subset HET --roc-regions ../Near=bed")
    assert {path.name[:-8]: column(path.name, 0) for path in Path("out").glob("*_roc.tsv")} == {
        "weighted": ["9.000", "7.000", "5.000", "3.000", "None"],
        "homozygous": ["5.000"],
        "heterozygous": ["9.000", "7.000", "3.000", "None"],
        "indel": [],
        "near": ["9.000", "7.000"],
    }
    vcfeval(baseline, calls, "--no-roc -m roc-only")
    assert {path.stem for path in Path("out").iterdir()} == {
        "done",
        "progress",
        "phasing",
        "summary",
    }


def test_common_alleles_and_earlier_annotations(vcfeval):
    calls = ["chr1\t2\t.\tA\tC\t9\t.\tCALL=TP;CALLER=x;SYNC=7\tGT\t1/1"]
    vcfeval([SNP], calls, "-m annotate")
    assert column("calls.vcf", 7) == ["CALLER=x;SYNC=2;CALL=FP_CA"]
    assert column("allele_weighted_roc.tsv", 3) == ["1.00"]
    vcfeval([SNP], calls, "--Xtwo-pass true")
    assert body("fp-ca.vcf") == calls and not body("fp.vcf")


def test_phasing(vcfeval):
    def phased(*gts):
        return [f"{2 + 31 * number} A C {gt}" for number, gt in enumerate(gts)]

    vcfeval(phased("0|1", "0|1", "1|0", "0|1", "0/1"), phased("1|0", "1|0", "0|1", "0|1", "0|1"))
    assert [line.split()[-1] for line in body("phasing.txt")] == ["2", "1", "1"]


@pytest.mark.parametrize("mode", ["split", "annotate", "combine", "ga4gh"])
def test_the_form_of_the_input_changes_nothing(vcfeval, program, mode):
    def outputs(calls, data=None):
        shutil.rmtree("out")
        command = [sys.executable, "-m", "varmatch", *COMMAND, "-c", calls, "-m", mode]
        if data is None:
            assert main(command[3:]) == 0
        else:
            subprocess.run(command, input=data, check=True, capture_output=True)
        found = {}
        for path in Path("out").glob("*.vcf.gz"):
            text = gzip.decompress(path.read_bytes()).decode()
            found[path.name] = [line for line in text.splitlines() if line[0] != "#"]
            fetched = subprocess.check_output([program("tabix"), path, *contigs], text=True)
            assert fetched.splitlines() == found[path.name]
        return found

    contigs = dict.fromkeys(("chr1", "chr2", "chr3", "chr4"), REFERENCE)
    records = [("chr1", 2, "0/1"), ("chr1", 5, "1/1"), ("chr2", 2, "0/0"), ("chr3", 2, "0/1")]
    lines = [f"{name}\t{pos}\tid\tA\tC\t9\tPASS\t.\tGT\t{gt}" for name, pos, gt in records]
    lines.append("chr4\t2\tid\tA\tC\t9\tPASS\t.\tGT\t./.")
    vcfeval([SNP], lines, reference=contigs)
    expected = outputs("query.vcf")
    assert sum(map(len, expected.values())) == {"split": 4, "annotate": 6}.get(mode, 5)
    declared = "".join(f"##contig=<ID={name}>\n" for name in contigs) + "#CHROM"
    text = vcf_text(lines[::-1]).replace("#CHROM", declared)
    Path("reversed.vcf").write_bytes(
        text.replace("\nchr1", "\n\nchr1").replace("\n", "\r\n").encode()
    )
    assert outputs("reversed.vcf") == expected
    bcf = subprocess.check_output([program("bcftools"), "view", "-Ob"], input=text.encode())
    assert outputs("-", bcf) == expected


def test_refusals_leave_nothing(vcfeval, capsys):
    vcfeval([SNP], [SNP])
    assert main(COMMAND) == 1
    assert "exists already" in capsys.readouterr().err
    shutil.rmtree("out")
    Path("sdf").mkdir()
    for flags, status, words in (
        ("-t sdf", 1, "not an SDF"),
        ("--sample X", 1, "--sample"),
        ("--region chr9", 1, "chr9"),
        ("--roc-expr a=b", 2, "--roc-expr"),
        ("--Xobey-phase true", 2, "--Xobey-phase"),
        ("--sample-ploidy 13", 2, "--sample-ploidy"),
        ("--sample-ploidy 4 --sample ALT", 2, "--sample-ploidy"),
        ("--sample ALT -m combine", 2, "ALT"),
    ):
        assert main([*COMMAND, *flags.split()]) == status
        assert words in capsys.readouterr().err
    assert {path.name for path in Path().iterdir()} == {"sdf", "ref.fa", "truth.vcf", "query.vcf"}

"""--somatic on files in the styles of real callers, and beside som.py's published counts."""

import csv

import pytest

import varmatch
from tests.support.inputs import totals

REFERENCE = "ACGTTGCATG" * 400
SITE_TITLES = "#CHROM POS ID REF ALT QUAL FILTER INFO"


def vcf(header, samples, *records):
    titles = f"{SITE_TITLES} FORMAT {samples}" if samples else SITE_TITLES
    body = ["\t".join(line.split()) for line in (titles, *(f"chr1 {own}" for own in records))]
    return "\n".join(["##fileformat=VCFv4.2", *header, *body, ""])


SEQC2 = vcf(
    [],
    "",
    "11 . A C 100 PASS;HighConf TVAF=0.04;NVAF=0;TVAF=0.04",
    "11 . A G 100 PASS;MedConf TVAF=0.25",
    "31 . ACG A 100 PASS;HighConf TVAF=0.15",
    "51 . A T 100 PASS;HighConf TVAF=0.015",
)
# Each calls all but the SNP at 51, at the truth's fractions, and a false one at 71 with 0.6.
CALLERS = {
    "mutect2": vcf(
        ["##normal_sample=blood", "##tumor_sample=biopsy"],
        "biopsy blood",
        "11 . A C,G . PASS TLOD=9,50 GT:AD:AF 0/1/2:71,4,25:0.04,0.25 0/0:50,0,0:0.01,0.01",
        "31 . ACG A . PASS TLOD=30 GT:AD:AF 0|1:85,15:0.15 0|0:50,0:0.01",
        "71 . A G . PASS TLOD=90 GT:AD:AF 0/1:40,60:0.6 0/0:50,0:0.01",
    ),
    "strelka2": vcf(
        ["##source=strelka"],
        "NORMAL TUMOR",
        "11 . A C . PASS SOMATIC DP:AU:CU:GU:TU 9:9,9:0,0:0,0:0,0 99:72,90:3,9:24,24:0,0",
        "11 . A G . PASS SOMATIC DP:AU:CU:GU:TU 9:9,9:0,0:0,0:0,0 99:72,90:3,9:24,24:0,0",
        "31 . ACG A . PASS SOMATIC DP:TAR:TIR:TOR 9:9,9:0,0:0,0 150:85,99:15,70:50,50",
        "71 . A G . PASS SOMATIC DP:AU:CU:GU:TU 9:9,9:0,0:0,0:0,0 10:4,4:0,0:6,6:0,0",
    ),
    "lofreq": vcf(
        [],
        "",
        "11 . A C 70 PASS DP=100;AF=0.040000;DP4=35,36,2,2",
        "11 . A G 400 PASS DP=100;AF=0.250000;DP4=35,36,12,13",
        "31 . ACG A 200 PASS DP=100;AF=0.150000;INDEL;HRUN=1",
        "71 . A G 900 PASS DP=100;AF=0.600000",
    ),
    "vardict": vcf(
        [],
        "sample",
        "11 . A C 70 PASS TYPE=SNV;AF=0.04 GT:DP:VD:AD:AF 0/1:100:4:71,4:0.04",
        "11 . A G 170 PASS TYPE=SNV;AF=0.25 GT:DP:VD:AD:AF 0/1:100:25:71,25:0.25",
        "31 . ACGT AT 140 PASS TYPE=Deletion;AF=0.15 GT:DP:VD:AD:AF 0/1:100:15:85,15:0.15",
        "71 . A G 200 PASS TYPE=SNV;AF=0.6 GT:DP:VD:AD:AF 1/0:100:60:40,60:0.6",
    ),
    "dragen": vcf(
        ['##DRAGENCommandLine=<ID=dragen,CommandLineOptions="--RGSM n1 --RGSM-tumor t1 -f">'],
        "n1 t1",
        "11 . A C . PASS DP=9 GT:SQ:AD 0/0:0:50,0 0/1:20:96,4",
        "11 . A G . PASS DP=9 GT:SQ:AD 0/0:0:50,0 0/1:60:75,25",
        "31 . ACG A . PASS DP=9 GT:SQ:AD 0/0:0:50,0 ./.:50:85,15",
        "71 . A G . PASS DP=9 GT:SQ:AD 0/0:0:50,0 0/1:90:40,60",
        "91 . A G . PASS DP=9 GT:SQ:AD 0/1:90:40,60 ./.:.:.",
    ),
    "varscan": vcf(
        [],
        "NORMAL TUMOR",
        "11 . A C . PASS SS=2 GT:RD:AD:FREQ 0/0:50:0:0% 0/1:96:4:4%",
        "11 . A G . PASS SS=2 GT:RD:AD:FREQ 0/0:50:0:0% 0/1:75:25:25%",
        "31 . ACG A . PASS SS=2 GT:RD:AD:FREQ 0/0:50:0:0% 0/1:85:15:15%",
        "71 . A G . PASS SS=2 GT:RD:AD:FREQ 0/0:50:0:0% 0/1:40:60:60%",
    ),
}


@pytest.fixture
def compare(tmp_path):
    def run(truth, query, **options):
        paths = [tmp_path / name for name in ("truth.vcf", "query.vcf", "ref.fa")]
        for path, text in zip(paths, (truth, query, f">chr1\n{REFERENCE}\n"), strict=True):
            path.write_text(text)
        return varmatch.compare(*paths, somatic=True, **options)

    return run


def by_bin(result, title):
    rows = result.stratified.query("Subtype == '*' and Filter == 'PASS' and Subset != '*'")
    return {name: count for name, count in rows.groupby("Subset")[title].sum().items() if count}


@pytest.mark.parametrize("caller", CALLERS)
def test_each_callers_file_needs_no_preparation(compare, caller):
    result = compare(SEQC2, CALLERS[caller])
    right = {"VAF_0.02to0.05": 1, "VAF_0.1to0.2": 1, "VAF_0.2to0.3": 1}
    assert by_bin(result, "TRUTH.TP") == right
    assert by_bin(result, "TRUTH.FN") == {"VAF_0.01to0.02": 1}
    assert by_bin(result, "QUERY.FP") == {"VAF_ge0.5": 1}
    if caller == "mutect2":  # Its one record of two ALTs goes by the greater fraction.
        del right["VAF_0.02to0.05"]
    assert by_bin(result, "QUERY.TP") == right
    assert not [text for text in result.warnings if "QUAL" not in text]


@pytest.mark.parametrize(
    ("header", "tumour"),
    [
        (["##normal_sample=b"], "a"),
        (['##DRAGENCommandLine=<CommandLineOptions="--tumor-fastq-list-sample-id=a">'], "a"),
        (['##DRAGENCommandLine=<CommandLineOptions="--tumor-bam-input t.bam">'], "b"),
        (["##tumor_sample=a", "##tumor_sample=b"], None),
        (["##source=strelka"], None),
    ],
)
def test_the_tumour_is_never_a_guess(compare, header, tumour):
    query = vcf(header, "a b", "11 . A C . PASS . GT 0/1 0/1")
    if tumour:
        assert compare(SEQC2, query).runinfo["query"]["sample"] == tumour
    else:
        with pytest.raises(varmatch.InputError, match="--query-sample"):
            compare(SEQC2, query)
    assert compare(SEQC2, query, query_sample="b").runinfo["query"]["sample"] == "b"


def test_every_alt_still_has_the_fraction_of_the_tumour(compare):
    result = compare(SEQC2, CALLERS["strelka2"], query_sample="ALT")
    assert by_bin(result, "QUERY.FP") == {"VAF_ge0.5": 1}
    assert result.runinfo["query"]["sample"] is None
    truth = vcf([], "mixed", "11 . A C . PASS . GT:AD 0/0:97,3")
    for field in None, "AD":
        result = compare(truth, CALLERS["lofreq"], truth_sample="ALT", truth_vaf=field)
        assert by_bin(result, "TRUTH.TP") == {"VAF_0.02to0.05": 1}


def test_the_frequency_among_genotypes_is_no_allele_fraction(compare):
    header = ["##INFO=<ID=AN,Number=1,Type=Integer>"]
    truth = vcf(header, "mixed", "11 . A C . PASS AF=0.5;AN=2;RATE=0.03;PERCENT=3 GT 0/1")
    result = compare(truth, CALLERS["lofreq"])
    assert by_bin(result, "TRUTH.TP") == {"VAF_missing": 1}
    assert any("not known" in text and "--truth-vaf" in text for text in result.warnings)
    assert not result.runinfo["detection"]["limits"]
    assert "megabase:</b> 500 (2 in the 0.004 Mb" in result.path(".html").read_text()
    named = compare(truth, CALLERS["lofreq"], truth_vaf="RATE")
    assert by_bin(named, "TRUTH.TP") == {"VAF_0.02to0.05": 1}
    wrong = compare(truth, CALLERS["lofreq"], truth_vaf="PERCENT")
    assert any("percentage" in text for text in wrong.warnings)


@pytest.mark.parametrize(
    ("truth", "query"),
    [
        (["3 GT G", "3 GTT G"], ["4 TT T", "3 GTT G"]),
        (["3 G GT", "3 G GTT"], ["5 T TT", "5 T TTT"]),
        (["3 GT G", "5 T A"], ["4 TT T", "5 T A"]),
    ],
)
def test_subclones_that_overlap_match_wherever_their_indels_are_put(compare, truth, query):
    files = (
        vcf([], "", *("{} . {} {} . PASS AF=0.1".format(*own.split()) for own in side))
        for side in (truth, query)
    )
    assert totals(compare(*files)) == (2, 2, 0, 0)


def test_the_limit_of_detection_of_a_dilution(compare):
    levels = {0.01: 20, 0.02: 70, 0.05: 100, 0.1: 100}
    sites = [(vaf, number < found) for vaf, found in levels.items() for number in range(100)]
    lines = [f"{1 + 10 * at} . A C . PASS VAF={vaf}" for at, (vaf, _) in enumerate(sites)]
    called = [line for line, (_, is_found) in zip(lines, sites, strict=True) if is_found]
    result = compare(vcf([], "", *lines), vcf([], "", *called))
    limit = {"type": "SNP", "records": 400, "lowest": 0.01}
    limit |= dict.fromkeys(("limit", "lower", "upper"), 0.05)
    assert result.runinfo["detection"] == {"limits": [limit], "bases": 4000}
    assert varmatch.stratify(result).runinfo["detection"] == result.runinfo["detection"]
    assert (
        "recall is 95% or more from VAF 0.05 (interval 0.05 to 0.05)"
        in result.path(".html").read_text()
    )


def test_the_snvs_have_the_counts_of_sompy(data):
    folder = data / "somatic"
    result = varmatch.compare(
        *(folder / name for name in ("truth.snvs.vcf.gz", "strelka.snvs.vcf.gz", "stub.fa.gz")),
        confident=folder / "fp.bed.gz",
        somatic=True,
        truth_sample="ALT",
        query_sample="NA12878_c40",
    )
    with open(folder / "sompy.snvs_af.stats.csv") as file:
        published = {row["type"]: row for row in csv.DictReader(file)}
    whole = [int(published["SNVs"][name]) for name in ("tp", "tp", "fp", "fn")]
    titles = "TRUTH.TP", "QUERY.TP", "QUERY.FP", "TRUTH.FN"
    assert list(totals(result)) == [sum(by_bin(result, own).values()) for own in titles] == whole
    assert result.runinfo["detection"]["bases"] == int(published["SNVs"]["fp.region.size"])
    page = result.path(".html").read_text()
    assert f"megabase:</b> {float(published['SNVs']['fp.rate']):.3g} " in page
    assert "Recall by allele fraction is not known" in page
    for title, name in (("QUERY.TP", "tp"), ("QUERY.FP", "fp"), ("QUERY.UNK", "unk")):
        assert by_bin(result, title)["VAF_0.1to0.2"] == int(
            published["SNVs.0.100000-0.200000"][name]
        )

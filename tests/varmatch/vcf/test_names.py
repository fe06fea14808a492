"""Contig names are resolved to the reference's, and every name from a user stays text."""

import csv
import subprocess

import pytest

import varmatch
from tests.support.clean_run import FILES, QUERY, TOTALS, TRUTH, outputs, vcf
from tests.support.inputs import totals
from varmatch.results.text import as_cell, as_file_name, from_cell

NAMED = ("truth", "query", "reference", "confident", "stratum")


def without_chr(text):
    return text.replace("chrM", "MT").replace("chr", "")


@pytest.mark.parametrize("names", [["truth"], ["query"], ["confident"], ["stratum"], NAMED[:2]])
@pytest.mark.parametrize("rename", [without_chr, lambda text: text.replace("chr", "Chr")])
def test_aliases_are_resolved_and_reported_once(run, clean, names, rename):
    result = run(**{name: rename(FILES[name]) for name in names})
    assert outputs(result) == outputs(clean)
    assert ["under the reference's names" in text for text in result.warnings] == [True]


def test_the_outputs_use_the_references_names(run, clean):
    result = run(reference=without_chr(FILES["reference"]))
    assert outputs(result)[1].decode() == without_chr(outputs(clean)[1].decode())


def test_names_that_agree_are_left_alone(run):
    result = run(**{name: without_chr(FILES[name]) for name in NAMED})
    assert (totals(result), result.warnings) == (TOTALS, [])
    assert b"chr" not in outputs(result)[1]


def test_a_reference_with_both_names_keeps_them_apart(run):
    reference = FILES["reference"] + without_chr(FILES["reference"])
    result = run(reference=reference, query=vcf([QUERY[0], without_chr(QUERY[1])]))
    assert totals(result) == (1, 1, 0, 6)


def test_two_names_for_one_contig_in_one_file(run, clean):
    result = run(query=vcf([without_chr(QUERY[0]), *QUERY[1:]]))
    assert outputs(result) == outputs(clean)
    assert any("goes by two names (1, chr1)" in text for text in result.warnings)


@pytest.mark.parametrize("name", NAMED)
def test_no_contig_in_common_with_the_reference(refusal, name):
    message = refusal(**{name: FILES[name].replace("chr", "NC_")})
    assert all(word in message for word in (name, "none of its contigs", "NC_1", "chr1"))


def test_no_contig_in_common_between_two_inputs(refusal):
    message = refusal(truth=vcf(TRUTH[:2]), query=vcf(QUERY[-1:]))
    assert message.startswith("truth: none of its contigs (chr1) is in query (chrM)")
    assert "(chr1) is in confident (chr2)" in refusal(truth=vcf(TRUTH[:2]), confident="chr2 0 9")


@pytest.mark.parametrize("name", ["HLA-A*01:01", "gi|5|ref|NC_1.2|", "a;b=c", "007", "NA", "é"])
def test_unusual_contig_names(run, program, name):
    result = run(**{file: FILES[file].replace("chr2", name) for file in NAMED})
    assert (totals(result), result.warnings) == (TOTALS, [])
    stats = [program("bcftools"), "index", "--stats", result.path(".vcf.gz")]
    assert f"{name}\t600\t" in subprocess.check_output(stats, text=True)
    assert totals(varmatch.stratify(result, locations=name)) == (1, 1, 1, 1)


@pytest.mark.parametrize("name", ["a,b", "a>", "[a"])
def test_contig_names_that_vcf_forbids_are_counted_with_a_warning(run, name):
    result = run(**{file: FILES[file].replace("chr2", name) for file in NAMED})
    assert totals(result) == TOTALS
    assert [repr(name) in text for text in result.warnings] == [True]


def test_stratum_names_stay_text(run, program, tmp_path):
    names = ["+1", "-x", "@a", 'a,"b";c=d e%', "../up", "CONF", "NA", "1", "'=x", "<é>", "."]
    result = run(strata=dict.fromkeys(names, tmp_path / "stratum"), roc_regions=names[:5])
    table = result.stratified.query("Type == 'SNP' and Subtype == '*' and Filter == 'ALL'")
    expected = dict.fromkeys([*names, "middle"], 2) | {"*": 5}
    assert dict(zip(table["Subset"], table["TRUTH.TOTAL"], strict=True)) == expected
    with open(result.path(".extended.csv"), encoding="utf-8") as file:
        assert not [row for row in csv.DictReader(file) if row["Subset"][0] in "=+-@"]
    assert set(result.curves["Subset"]) == {"*", *names[:5]}
    query = [program("bcftools"), "query", "-f", "%INFO/Regions\n", result.path(".vcf.gz")]
    tags = subprocess.check_output(query, text=True).splitlines()[1].split(",")
    assert len(set(tags)) == len(names) + 2


@pytest.mark.parametrize("name", ["*", "a\nb", ""])
def test_names_that_no_stratum_can_have(refusal, tmp_path, name):
    assert "cannot be named" in refusal(strata={name: tmp_path / "stratum"})


@pytest.mark.parametrize("text", ["=1+1", "'=1", "''@", "'plain", "\t=", "plain"])
def test_cells_come_back_as_they_were(text):
    assert as_cell(text)[0] not in "=+-@\t"
    assert from_cell(as_cell(text)) == text


@pytest.mark.parametrize("text", ["../../x", "a/b", "", "..", "-rf", "語" * 200, "a" * 99 + ".b"])
def test_file_names_stay_in_their_folder(tmp_path, text):
    name = as_file_name(text)
    (tmp_path / f"{name}.roc.Locations.INDEL.PASS.csv.gz").touch()
    assert as_file_name(name) == name
    assert name[0] not in ".-"
    assert len(list(tmp_path.iterdir())) == 1

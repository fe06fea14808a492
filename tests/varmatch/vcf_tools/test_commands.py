"""What the three commands share: the files that they take and refuse, and their outputs."""

import os
from pathlib import Path

import pysam
import pytest

from tests.support.file_forms import FORMS, bgzip, named_pipe
from tests.support.vcf_tools import call, columns_of, records_of, write_fasta, write_vcf
from varmatch.cli import main

COMMANDS = {
    "normalize": ["-r", "ref.fa", "--split"],
    "stats": [],
    "mendelian": ["--pedigree", "f.ped"],
}
RECORDS = [call(1, "G", "A,T", "1/2", "0/1", "0/0"), call(4, "AA", "A", "0/1", "1/1", "0/0")]
every_command = pytest.mark.parametrize("command", COMMANDS)


@pytest.fixture(autouse=True)
def clean(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_fasta(tmp_path / "ref.fa", {"chr1": "GCAAAT" * 10})
    Path("f.ped").write_text("f =kid dad mum 1 0\n")
    header = ["##contig=<ID=chr1,length=60>"]
    return write_vcf(tmp_path / "in.vcf", RECORDS, ("=kid", "dad", "mum"), header).read_bytes()


def run(command, source="in.vcf", output="out"):
    return main([command, str(source), *COMMANDS[command], "-o", output])


def result(command, data):
    Path("form é").write_bytes(data)
    assert run(command, "form é") == 0
    return Path("out").read_bytes()


@every_command
def test_every_form_gives_the_same_result(command, clean, tmp_path):
    expected = result(command, clean)
    for name, form in FORMS.items():
        assert result(command, form(clean)) == expected, name
    assert result(command, clean.replace(b"chr1", b"1")).replace(b"chr1", b"") == expected.replace(
        b"chr1", b""
    )
    with named_pipe(tmp_path / "pipe", bgzip(clean)) as pipe:
        assert run(command, pipe, "piped") == 0
    assert Path("piped").read_bytes() == expected
    with (
        pysam.VariantFile("in.vcf") as vcf,
        pysam.VariantFile("in.bcf", "wb", header=vcf.header) as bcf,
    ):
        for record in vcf:
            bcf.write(record)
    assert columns_of(result(command, Path("in.bcf").read_bytes()).decode()) == columns_of(
        expected.decode()
    )


FAULTS = {
    "truncated": lambda data: bgzip(data)[:-28],
    "line 6: the line": lambda data: data[:-5],
    "line 6: the line holds a zero": lambda data: data.replace(b"\tAA\t", b"\tA\0A\t"),
    "line 6: the file ends in": lambda data: data[:-4],
    "a second header": lambda data: data + data,
    "a FASTA file": lambda data: b">chr1\nACGT\n",
}


@every_command
@pytest.mark.parametrize("message", FAULTS)
def test_bad_input_leaves_no_output(command, message, clean, capsys):
    Path("in.vcf").write_bytes(FAULTS[message](clean))
    Path("out").write_text("earlier")
    assert run(command) == run(command, output="-") == 1
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out
    assert Path("out").read_text() == "earlier"
    assert sorted(os.listdir()) == ["f.ped", "in.vcf", "out", "ref.fa"]


UNUSABLE = {
    "POS": call("x", "AA", "A", "0/1", "0/0", "0/0"),
    "REF": call(4, "A-", "A", "0/1", "0/0", "0/0"),
    "ALT": call(4, "A", "C/G,T", "0/1", "0/0", "0/0"),
    "empty ALT": call(4, "A", "," * 99, "0/1", "0/0", "0/0"),
    "many ALTs": call(4, "A", ",".join("C" * 40_000), "0/39000", "0/0", "0/0"),
    "GT": call(4, "A", "C,T", "1-2", "0/0", "0/0"),
    "allele": call(4, "A", "C,T", "1/3", "0/0", "0/0"),
}


@every_command
@pytest.mark.parametrize("fault", UNUSABLE)
def test_an_unusable_record_is_named_and_stops_nothing(command, fault, clean, capsys):
    line = UNUSABLE[fault].replace(" ", "\t").encode() + b"\n"
    written = result(command, clean + line)
    assert "first at line 7" in capsys.readouterr().err
    if command == "normalize":
        assert line in written
        assert written.replace(line, b"") == result(command, clean)
    else:
        missing = call(4, "A", "C", ".", "0/0", "0/0").replace(" ", "\t").encode() + b"\n"
        assert written == result(command, clean + missing)


@pytest.mark.parametrize("command", ["stats", "mendelian"])
def test_too_many_unusable_calls(command, clean, capsys):
    Path("in.vcf").write_bytes(clean + (UNUSABLE["REF"].replace(" ", "\t").encode() + b"\n") * 5)
    assert run(command) == 1
    assert "line 7: REF is 'A-'. With 5 of 9 calls unusable" in capsys.readouterr().err
    assert main([command, "in.vcf", *COMMANDS[command], "--skip-unusable"]) == 0


@every_command
def test_a_missing_final_newline_gets_a_warning(command, clean, capsys):
    expected = result(command, clean)
    assert "newline" not in capsys.readouterr().err
    assert result(command, clean[:-1]) == expected
    assert "the last line has no newline" in capsys.readouterr().err


@every_command
def test_an_empty_last_sample_is_missing(command, clean):
    empty, missing = (result(command, clean.replace(b"0/0\n", end)) for end in (b"\t\r\n", b".\n"))
    assert empty.replace(b"\t\n", b"\t.\n") == missing


def test_telomeres_are_not_another_build(tmp_path, capsys):
    ends = [call(0, "N", ".[chr1:5["), call(61, "N", "]chr1:9].")]
    write_vcf(tmp_path / "in.vcf", ends)
    assert run("normalize") == 0
    assert list(map(" ".join, records_of(tmp_path / "out"))) == ends
    assert not capsys.readouterr().err


@every_command
def test_an_input_is_never_replaced(command, clean, capsys):
    os.symlink("in.vcf", "link")
    assert run(command, output="link") == 1
    assert "would replace an input" in capsys.readouterr().err
    assert Path("in.vcf").read_bytes() == clean


@every_command
def test_standard_output_holds_only_the_file(command, clean, capsys):
    assert run(command, output="-") == 0
    assert capsys.readouterr().out.encode() == result(command, clean)
    assert ("Realigned" if command == "normalize" else "=kid") in capsys.readouterr().out


@every_command
def test_a_file_without_records_is_valid(command, clean):
    assert result(command, clean[: clean.index(b"chr1\t")])


def test_names_stay_text_in_spreadsheets():
    assert main(["stats", "in.vcf", "--indel-lengths", "out"]) == 0
    assert Path("out").read_text() == "sample,stratum,length,count\n'=kid,*,-1,1\ndad,*,-1,1\n"


@pytest.mark.parametrize(
    ("contigs", "message"),
    [
        ({"chr1": "T" * 60}, "builds probably differ"),
        ({"chr1": "GCATTT" * 9000}, "builds differ"),
        ({"chr2": "GCAAAT"}, "none of its contigs"),
    ],
)
def test_another_build_is_refused(tmp_path, capsys, contigs, message):
    write_fasta(tmp_path / "ref.fa", contigs)
    assert run("normalize") == 1
    assert message in capsys.readouterr().err
    assert not os.path.exists("out")


def test_records_that_do_not_fit_the_reference_are_kept(tmp_path, capsys):
    odd = [call(10, "CC", "C"), call(60, "TA", "T"), call(4, "AA", "A", contig="other")]
    write_vcf(tmp_path / "in.vcf", [call(1, "G", "A"), call(2, "C", "A"), *odd])
    assert run("normalize", output="out.vcf.gz") == 0
    assert list(map(" ".join, records_of(tmp_path / "out.vcf.gz")))[2:] == odd
    warnings = capsys.readouterr().err
    assert "differs from the reference: 2 (first at line 6)" in warnings
    assert "lacks their contig: 1 (other)" in warnings
    pysam.tabix_index("out.vcf.gz", preset="vcf")
    assert run("normalize", output="out.vcf.gz") == 0
    assert not os.path.exists("out.vcf.gz.tbi")

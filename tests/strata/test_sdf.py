import random
import re
import shutil

import numpy as np
import pysam
import pytest

from strata.errors import Code, InputError
from strata.io import sdf
from strata.io.fasta import Reference, write_fasta
from tests.support.sdf import write_sdf

_rng = random.Random(1)
GENOME = {
    name: "".join(_rng.choices("ACGTN", k=size))
    for name, size in {"chr1": 5000, "one": 1, "empty": 0, "café": 999, "chr2": 160}.items()
}


def contigs(path):
    with Reference(path) as reference:
        found = {}
        for index, name in enumerate(reference.names):
            reference.read_into(index, out := np.empty(reference.lengths[index], np.uint8))
            found[name] = out.tobytes().decode()
        return found


@pytest.mark.parametrize("name", ["two.sdf", "two-split.sdf"])
def test_rtgs_own_folders_hold_their_fasta(data, name):
    fasta = contigs(data / "sdf/two.fa")
    expected = {name: re.sub("[^ACGT]", "N", bases) for name, bases in fasta.items()}
    assert contigs(data / "sdf" / name) == expected


def test_the_tests_write_what_rtg_writes(data, tmp_path):
    ours = write_sdf(tmp_path / "sdf", contigs(data / "sdf/two.fa"), limit=50)
    for file in set(ours.iterdir()) - {ours / "mainIndex"}:
        assert file.read_bytes() == (data / "sdf/two-split.sdf" / file.name).read_bytes()


@pytest.mark.parametrize("packed", [True, False])
@pytest.mark.parametrize(("limit", "version"), [(10**9, 13), (1000, 11), (777, 9)])
def test_whole_contigs_and_parts(tmp_path, monkeypatch, packed, limit, version):
    monkeypatch.setattr(sdf, "_PIECE", 300)
    folder = write_sdf(tmp_path / "sdf", GENOME, limit, packed, version)
    assert contigs(folder) == GENOME
    with Reference(folder) as reference:
        for index, bases in enumerate(GENOME.values()):
            assert b"".join(reference.stream(index)).decode() == bases
            for _ in range(20):
                start = _rng.randint(0, len(bases))
                end = start + _rng.choice([0, 1, 64, 2000])
                assert reference.fetch(index, start, end).tobytes().decode() == bases[start:end]


def test_a_lost_cut_or_changed_file_gives_an_error(tmp_path):
    whole = write_sdf(tmp_path / "whole", GENOME, limit=4096)
    for file in sorted(whole.iterdir()):
        data = file.read_bytes()
        changes = [None, b"", data[: len(data) // 2], data[:-1]]
        if file.name.startswith("seq"):
            changes.append(data[:3] + bytes([data[3] ^ 1]) + data[4:])
        for changed in changes[: 2 if file.name == "nameIndex0" else None]:
            copy = shutil.copytree(whole, tmp_path / "copy", dirs_exist_ok=True)
            (copy / file.name).unlink() if changed is None else (copy / file.name).write_bytes(
                changed
            )
            with pytest.raises(InputError, match="this SDF is damaged") as caught:
                contigs(copy)
            assert caught.value.code == Code.DAMAGED


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": 1}, "holds proteins"),
        ({"qualities": True}, "holds reads"),
        ({"version": 8}, "has version 8"),
        ({"version": 14}, "has version 14"),
    ],
)
def test_what_is_no_reference_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        Reference(write_sdf(tmp_path / "sdf", GENOME, **options))


def test_paired_reads_and_other_folders(tmp_path):
    with pytest.raises(InputError, match="not an SDF"):
        Reference(tmp_path)
    write_sdf(tmp_path / "left", GENOME)
    with pytest.raises(InputError, match="holds paired reads"):
        Reference(tmp_path)


def test_htslib_reads_the_fasta_that_is_written_of_it(tmp_path):
    with Reference(write_sdf(tmp_path / "sdf", GENOME, limit=777)) as reference:
        streams = {name: reference.stream(index) for index, name in enumerate(reference.names)}
        write_fasta(tmp_path / "out.fa", streams)
    assert contigs(tmp_path / "out.fa") == GENOME
    with pysam.FastaFile(str(tmp_path / "out.fa")) as fasta:
        for name in GENOME.keys() - {"empty"}:
            assert fasta.fetch(name, 0, 10**6) == GENOME[name]

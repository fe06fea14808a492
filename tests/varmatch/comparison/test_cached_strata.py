"""A run is the same with its strata in the cache, not yet there, damaged there, or without one."""

import pytest

import varmatch
from strata.packed import PackedSet
from tests.support import clean_run
from varmatch.results.tables import read_columns

STRATA = {
    "as the reference": "chr1\t150\t450\nchrM\t0\t100\n",
    "other names": "1\t150\t450\nMT\t0\t100\nchrUn\t0\t9\n",
    "two names for one": "chr1\t150\t300\n1\t300\t450\nchrM\t0\t100\n",
    "past the ends": "chr1\t150\t450\nchrM\t0\t100\nchr2\t600\t700\nchr1\t900\t901\n",
}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("VARMATCH_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "entries"


def run(paths):
    result = varmatch.compare(**paths, threads=2, ci_alpha=0)
    return clean_run.outputs(result), result.runinfo["regions"], result.runinfo["warnings"]


@pytest.mark.parametrize("stratum", STRATA.values(), ids=STRATA)
def test_the_cache_changes_nothing(tmp_path, monkeypatch, cache, stratum):
    paths = clean_run.write(tmp_path, stratum=stratum)
    with monkeypatch.context() as patch:
        patch.setenv("VARMATCH_CACHE_SIZE", "0")
        expected = run(paths)
    assert expected[1]["strata"][0]["size"] == 400
    assert run(paths) == run(paths) == expected
    for entry in cache.iterdir():
        if (whole := entry.read_bytes()).endswith(bytes(8)):  # Damage that only marking meets.
            entry.write_bytes(whole[:-16] + b"\xff" * 16)
    assert run(paths) == expected


def test_sizes_are_remembered_for_each_confident_set_and_reference(tmp_path, monkeypatch):
    def sizes(**changed):
        clean_run.run(tmp_path, **changed, output=tmp_path / "run")
        table = read_columns(tmp_path / "run.extended.csv")
        row = table["Subset"].index("middle")
        return [table["Subset.Size"][row], table["Subset.IS_CONF.Size"][row]]

    shorter = clean_run.FILES["reference"].replace(clean_run.CONTIGS["chrM"][90:], "")
    changes = {}, {"confident": "chr1\t0\t200\n"}, {"reference": shorter}
    expected = [[400, 400], [400, 50], [390, 390]]
    calls = {"query": clean_run.FILES["truth"]}
    assert [sizes(**own, **calls) for own in changes] == expected
    unpack = PackedSet.unpack
    monkeypatch.setattr(PackedSet, "unpack", lambda own: None if own.cache else unpack(own))
    assert [sizes(**own, **calls) for own in changes] == expected

"""A region file is parsed once, and the cache never changes what it holds."""

import fcntl
import mmap
import os
import resource
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from weakref import WeakSet

import numpy as np
import pytest

from strata import cache as caching
from strata import stored
from strata.cache import Cache
from strata.errors import InputError
from strata.io.bed import read_regions
from strata.regions import RegionSet
from strata.stored import read_packed, start_reading
from strata.tasks import Workers

DAY = 86_400


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("VARMATCH_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def parsed(monkeypatch):
    """The names of the files that were parsed for the cache."""
    names, read_rows = [], stored.read_rows

    def noting(file, labels):
        names.append(Path(file.name).name)
        return read_rows(file, labels)

    monkeypatch.setattr(stored, "read_rows", noting)
    return names


@pytest.fixture
def settled(monkeypatch):
    """As if every file had been written long ago."""
    monkeypatch.setattr(caching, "_SETTLE_SECONDS", -1)


def bed(folder, name="a.bed", count=3):
    starts = np.cumsum(np.random.default_rng(list(name.encode())).integers(50, 5000, count))
    RegionSet.from_contigs({"chr1": (starts, starts + 20)}).write_bed(folder / name)
    return folder / name


def reads_right(path, cache=None):
    file, plain = read_packed(path, cache or Cache()), read_regions(path)
    facts = file.regions.unpack(), file.regions.digest, file.name, file.sha256
    return facts == (plain.regions, plain.regions.digest(), plain.name, plain.sha256)


def entries(folder):
    return sorted((folder / "entries").iterdir())


def age(path, seconds):
    os.utime(path, (time.time() - seconds,) * 2)


def test_a_file_and_its_copies_are_parsed_once_and_then_mapped(tmp_path, parsed):
    path = bed(tmp_path, count=50_000)
    (tmp_path / "copy.bed").write_bytes(path.read_bytes())
    assert all(map(reads_right, [path, path, tmp_path / "copy.bed"]))
    assert parsed == ["a.bed"]
    data = read_packed(path, Cache()).regions.data
    assert isinstance(data.obj, mmap.mmap)
    assert len(data) < 3 * 50_000


def test_a_settled_file_is_not_even_read(tmp_path, settled, monkeypatch):
    checksum = Cache().checksum(path := bed(tmp_path))
    monkeypatch.setattr(caching.tasks, "check", lambda: pytest.fail("it was read"))
    assert Cache().checksum(path) == checksum


@pytest.mark.parametrize("is_replaced", [False, True])
def test_an_edit_that_keeps_size_and_mtime(tmp_path, settled, is_replaced):
    path = tmp_path / "a.bed"
    path.write_text("chr1\t10\t20\n")
    assert reads_right(path)
    old, target = path.stat(), tmp_path / "new" if is_replaced else path
    while path.stat().st_ctime_ns == old.st_ctime_ns:
        target.write_text("chr1\t10\t30\n")
        os.utime(target, ns=(old.st_atime_ns, old.st_mtime_ns))
        target.replace(path)
    assert reads_right(path)


def test_an_edit_within_one_tick_of_the_clock(tmp_path, monkeypatch):
    monkeypatch.setattr(caching, "_stamp", lambda status: [0])
    monkeypatch.setattr(caching, "_SETTLE_SECONDS", DAY)
    for end in (20, 30):
        (tmp_path / "a.bed").write_text(f"chr1\t10\t{end}\n")
        assert reads_right(tmp_path / "a.bed")


def test_labels_and_the_name_of_an_interval_list_have_their_own_entries(tmp_path):
    for name in ("a.bed", "a.interval_list") * 2:
        (tmp_path / name).write_text("chr1\t10\t20\t+\tx\nchr2\t5\t9\t-\tx\n")
        assert reads_right(tmp_path / name)
        labelled = read_packed(tmp_path / name, Cache(), labels=True).labelled
        expected = read_regions(tmp_path / name, labels=True).labelled
        assert {label: own.unpack() for label, own in labelled.items()} == expected


@pytest.mark.parametrize(
    "text", [b"My regions\nchr1\t1\t9\n", b"chr\xe9\t1\t9\n", b"#end\tchrom\tstart\n9\t1\t5\n"]
)
def test_warnings_come_every_time(tmp_path, caplog, text):
    (tmp_path / "a.bed").write_bytes(text)
    read_regions(tmp_path / "a.bed")
    expected = caplog.messages
    for _ in range(2):
        read_packed(tmp_path / "a.bed", Cache())
    assert expected
    assert caplog.messages == expected * 3


@pytest.mark.parametrize("name", ["bad.bed", "absent.bed", "."])
def test_errors_are_those_without_a_cache(tmp_path, name):
    (tmp_path / "bad.bed").write_text("chr1\t1\t9\nchr1\t9\t1\n")
    messages = set()
    for read in (read_regions, *[lambda path: read_packed(path, Cache())] * 2):
        with pytest.raises(InputError) as caught:
            read(tmp_path / name)
        messages.add(str(caught.value))
    assert len(messages) == 1


def test_a_damaged_entry_is_noticed_and_replaced(tmp_path, folder, settled):
    assert reads_right(path := bed(tmp_path, count=20))
    for entry in entries(folder):
        whole = entry.read_bytes()
        # A set's last word is only there to be read past.
        places = range(0, len(whole) - 8, 5)
        flipped = (whole[:at] + bytes([whole[at] ^ 16]) + whole[at + 1 :] for at in places)
        for damaged in (b"", whole[:40], whole[:-1], whole + b"\0", bytes(len(whole)), *flipped):
            entry.write_bytes(damaged)
            assert reads_right(path)
            assert entry.read_bytes() == whole


def test_a_damaged_entry_of_a_file_that_has_changed_since(tmp_path, folder):
    read_packed(path := bed(tmp_path, count=200), Cache())
    entry = max(entries(folder), key=os.path.getsize)
    entry.write_bytes(entry.read_bytes()[:-40] + bytes(40))
    file = read_packed(path, Cache())
    path.write_text("chr1\t1\t2\n")
    with pytest.raises(InputError, match="changed during the run"):
        file.regions.unpack()


def test_runs_at_once_and_an_entry_removed_while_in_use(tmp_path, folder):
    path = bed(tmp_path, count=50_000)
    with ThreadPoolExecutor(6) as pool:
        files = list(pool.map(lambda _: read_packed(path, Cache()), range(6)))
    for entry in entries(folder):
        assert not entry.name.startswith(".")
        entry.unlink()
    assert {file.regions.unpack() for file in files} == {read_regions(path).regions}


def test_without_a_cache(tmp_path, folder, monkeypatch):
    path = bed(tmp_path)
    with monkeypatch.context() as patch:
        patch.setenv("VARMATCH_CACHE_SIZE", "0")
        assert reads_right(path)
        assert not folder.exists()
    folder.write_text("Not even root can make a folder here.")
    assert reads_right(path)
    monkeypatch.setattr(Path, "home", lambda: (_ for _ in ()).throw(RuntimeError))
    monkeypatch.delenv("VARMATCH_CACHE")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    assert reads_right(path)


def test_a_size_that_is_none(monkeypatch):
    monkeypatch.setenv("VARMATCH_CACHE_SIZE", "large")
    with pytest.raises(InputError, match="VARMATCH_CACHE_SIZE"):
        Cache()


def test_what_was_used_longest_ago_makes_room(folder, monkeypatch):
    monkeypatch.setenv("VARMATCH_CACHE_SIZE", "12K")
    keys = [caching.key_of(number) for number in range(4)]
    for number, key in enumerate(keys[:3]):
        Cache().remember(key, number)
        age(folder / "entries" / key, DAY - number)
    assert Cache().recall(keys[0]) == 0
    Cache().remember(keys[3], 3)
    assert [Cache().recall(key) for key in keys] == [0, None, 2, 3]


def test_a_manifest_above_the_bound_keeps_what_fits(tmp_path, folder, monkeypatch, parsed):
    monkeypatch.setenv("VARMATCH_CACHE_SIZE", "100K")
    monkeypatch.setattr(caching, "_SETTLE_SECONDS", DAY)
    sources = {name: bed(tmp_path, name, 20_000) for name in "abcd"}
    for _ in range(2):
        with Workers(1) as workers:
            files = start_reading(sources, workers)()
        assert all(
            files[own].regions.unpack() == read_regions(sources[own]).regions for own in "ad"
        )
        assert sum(map(os.path.getsize, entries(folder))) <= 100 << 10
    assert "".join(parsed) == "abcdcd"


def test_only_our_own_leavings_are_removed(folder, monkeypatch):
    monkeypatch.setenv("VARMATCH_CACHE_SIZE", "4K")
    built = f"strata/{caching.key_of()}"
    kept = ["entries/notes", "entries/.new.partial", "strata/mine/v1/a.bed", f"{built}/new/a.bed"]
    for name in (*kept, "entries/.killed.partial", f"{built}/old/a.bed"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("x")
        if "new" not in name:
            age(folder / name, 2 * DAY)
            age((folder / name).parent, 2 * DAY)
    (folder / "entries/.killed.partial").touch()
    with open(folder / "entries/.new.partial") as being_written:
        fcntl.flock(being_written, fcntl.LOCK_EX)
        Cache().make_room(1)
    assert {path for path in folder.rglob("*") if path.is_file()} == {folder / own for own in kept}


def test_many_entries_leave_files_to_open(tmp_path, monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (8, 8))
    monkeypatch.setattr(caching, "_mappings", WeakSet())
    path = bed(tmp_path, count=50_000)
    sets = [read_packed(path, Cache()).regions for _ in range(4)]
    assert [isinstance(own.data.obj, mmap.mmap) for own in sets] == [True, True, False, False]
    assert sets[0].unpack() == sets[3].unpack()

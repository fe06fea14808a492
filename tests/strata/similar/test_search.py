"""Shards, resuming, executors and refusals."""

from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import replace

import pytest

from strata.errors import InputError
from strata.similar import find_similar, search
from strata.similar.genome import Axis
from strata.similar.search import Budget, search_shard
from strata.tasks import open_executor
from tests.benchmarks.repeat_genomes import human_like
from tests.support.cluster import local_cluster


@pytest.fixture(scope="module")
def sequence():
    return next(human_like(seed=1, size=400_000)).decode()


@pytest.fixture
def reference(reference_of, sequence):
    return reference_of(sequence[:250_000], sequence[250_000:])


@pytest.fixture
def written(tmp_path):
    """The bytes of a result's two files."""

    def write(found):
        assert len(found.regions) > 5
        table = found.write_bed(tmp_path / "out.bed")
        return (tmp_path / "out.bed").read_bytes(), table.read_bytes()

    return write


def run(reference, **options):
    """The result, the shards that it reused, and all its shards."""
    calls = []
    found = find_similar(reference, progress=lambda *call: calls.append(call), **options)
    reused, total = calls[0]
    assert calls == [(done, total) for done in range(reused, total + 1)]
    return found, reused, total


def test_memory_sets_the_shards_and_not_the_result(reference, written):
    roomy, _, few = run(reference, threads=3)
    tight, _, many = run(reference, memory=230_000, threads=1)
    assert many > few
    assert written(tight) == written(roomy)


@pytest.mark.parametrize("threads", [1, 2, 128])
@pytest.mark.parametrize("anchors", [220_000_000, 2_000_000_000])
@pytest.mark.parametrize("memory", [2 * 10**9, 16 * 10**9])
def test_a_human_genome_is_planned_within_its_memory(memory, anchors, threads):
    bases = 3 * 10**9
    shards, at_once = Budget.of(memory, Axis(None, bases // 64), 100).plan(anchors, threads)
    forest = bases // 100 * 8
    assert 1 <= at_once <= min(threads, shards)
    assert bases * 3 / 8 + forest + at_once * (forest + 8 * anchors / shards) <= memory


def test_finished_shards_survive_an_interruption(reference, written, tmp_path):
    def interrupt(done, _):
        if done == 3:
            raise KeyboardInterrupt

    work = tmp_path / "work"
    with pytest.raises(KeyboardInterrupt):
        find_similar(reference, work_dir=work, progress=interrupt)
    assert [path.suffix for path in work.iterdir()] == [".npz"] * 3
    found, reused, _ = run(reference, work_dir=work, threads=1)
    assert reused == 3
    assert written(found) == written(find_similar(reference))


def test_shards_are_reused_only_for_the_same_search(reference_of, sequence, tmp_path):
    work = tmp_path / "work"
    text = sequence[:50_000] + "A"
    _, _, total = run(reference_of(text), work_dir=work)
    assert run(reference_of(text.lower()), work_dir=work)[1] == total
    for change in ({"length": 101}, {"distance": 2}, {"strand": "forward"}, {"threads": 16}):
        assert run(reference_of(text), work_dir=work, **change)[1] == 0
    for contigs in ([text[:-1] + "C"], [text[:-1] + "N"], [text[:6400], text[6400:]]):
        assert run(reference_of(*contigs), work_dir=work)[1] == 0


def test_damaged_shards_are_searched_again(reference, written, tmp_path):
    work = tmp_path / "work"
    expected, _, total = run(reference, work_dir=work)
    empty, cut, flipped = sorted(work.iterdir())[:3]
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-30])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    found, reused, _ = run(reference, work_dir=work)
    assert reused == total - 3
    assert written(found) == written(expected)


def test_two_worker_processes_give_the_same_bytes(reference, written, tmp_path):
    with local_cluster() as cluster, open_executor(cluster.address, None) as executor:
        found = find_similar(reference, executor=executor, work_dir=tmp_path / "work")
        executed = cluster.client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) >= 8
    assert written(found) == written(find_similar(reference))


def test_a_stopped_shard_gives_up(reference, monkeypatch):
    def stopped(genome, *shard):
        genome.stop()
        return search_shard(genome, *shard)

    monkeypatch.setattr(search, "search_shard", stopped)
    with pytest.raises(CancelledError):
        find_similar(reference)


def test_a_worker_without_the_work_folder_says_so(reference):
    class Elsewhere(ThreadPoolExecutor):
        def submit(self, task, genome, *shard):
            return super().submit(task, replace(genome, folder=genome.folder / "absent"), *shard)

    with Elsewhere() as executor, pytest.raises(InputError, match="every worker can read"):
        find_similar(reference, executor=executor)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": 3}, "from 4 to 1024"),
        ({"length": 1025}, "from 4 to 1024"),
        ({"distance": -1}, "from 0 to 24"),
        ({"distance": 25}, "from 0 to 24"),
        ({"strand": "reverse"}, "both or forward"),
        ({"memory": 1000}, "at least 1 MB"),
        ({"threads": 0}, "at least one"),
    ],
)
def test_refusals(reference, options, message):
    with pytest.raises(InputError, match=message):
        find_similar(reference, **options)

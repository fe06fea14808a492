"""What a consensus spells, against haplotypes that are known and spelt by brute force."""

from collections import Counter, defaultdict
from itertools import chain, permutations
from random import Random

import numpy as np
import pytest

import varmatch
from strata.io import compression
from tests.support import hard, long_contigs, styles
from tests.support.cases import lines
from tests.support.edits import Record
from tests.support.inputs import vcf_text
from tests.support.spellings import spellings
from varmatch.vcf import genome, reader
from varmatch.vcf_tools.normalize import normalize

SAMPLES = 300


def read(path):
    records = defaultdict(list)
    for line in path.read_text().splitlines():
        if not line.startswith("#"):
            contig, pos, _, ref, alt, *_, gt = line.split("\t")
            records[contig].append(Record(int(pos), ref, alt, gt))
    return records


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """Samples in and around repeats, each from three callers, of which one has made a mistake."""
    folder, random = tmp_path_factory.mktemp("crowded"), Random(1)
    samples, files = {}, [[], [], []]
    for number in range(SAMPLES):
        samples[f"c{number}"] = sample = styles.random_sample(random)
        wrong = styles.mistaken(random, sample)
        # Matching cannot see a mistake of phase alone.
        is_seen = sorted(chain(*wrong.copies)) != sorted(chain(*sample.copies))
        versions = random.sample([sample, sample, wrong if is_seen else sample], 3)
        for file, own, style in zip(
            files, versions, random.sample(styles.EXACT_STYLES, 3), strict=True
        ):
            file += lines(f"c{number}", style(random, own))
    paths = [folder / f"{name}.vcf" for name in "abc"]
    for path, file in zip(paths, files, strict=True):
        path.write_text(vcf_text(file))
    reference = folder / "ref.fa"
    reference.write_text("".join(f">{name}\n{own.reference}\n" for name, own in samples.items()))
    return samples, paths, reference


def test_two_right_inputs_give_the_true_haplotypes(crowded, tmp_path):
    samples, paths, reference = crowded
    records = read(varmatch.consensus(paths, reference, tmp_path / "out.vcf").vcf)
    wrong = [
        name
        for name, sample in samples.items()
        if sample.haplotypes not in spellings(sample.reference, records[name])
    ]
    assert wrong == []


@pytest.mark.parametrize("options", [{"min_support": 1}, {"min_support": 3, "prefer": "b"}])
def test_records_fit_together_whatever_the_order_of_the_inputs(crowded, tmp_path, options):
    samples, paths, reference = crowded
    first, *others = (
        read(varmatch.consensus(order, reference, tmp_path / "out.vcf", **options).vcf)
        for order in list(permutations(paths))[::2]
    )
    assert others == [first, first]
    assert all(spellings(samples[name].reference, own) for name, own in first.items())
    assert len(first) > 0.9 * SAMPLES


def test_the_union_of_equal_samples_holds_nothing_twice(tmp_path):
    random = Random(2)
    samples = {f"c{number}": styles.random_sample(random) for number in range(60)}
    paths = [tmp_path / f"{number}.vcf" for number in range(20)]
    for path in paths:
        written = ((name, random.choice(styles.EXACT_STYLES)) for name in samples)
        each = (lines(name, style(random, samples[name])) for name, style in written)
        path.write_text(vcf_text([line for own in each for line in own]))
    reference = tmp_path / "ref.fa"
    reference.write_text("".join(f">{name}\n{own.reference}\n" for name, own in samples.items()))
    made = varmatch.consensus(paths, reference, tmp_path / "out.vcf", min_support=1)
    records = read(made.vcf)
    assert all(own.haplotypes in spellings(own.reference, records[n]) for n, own in samples.items())
    assert made.vcf.read_text().count(";SUPPORT=20;") == made.records
    assert not made.conflict_count


def test_cutting_contigs_and_reading_again_change_nothing(tmp_path, monkeypatch):
    bases, truth, query, _ = long_contigs.make(0)
    reference = long_contigs.write_reference(tmp_path / "ref.fa", bases)

    def run(third, threads):
        sets = zip("abc", (truth, query, third), strict=True)
        paths = [long_contigs.write_calls(tmp_path / name, bases, own) for name, own in sets]
        made = varmatch.consensus(paths, reference, tmp_path / "out.vcf", threads=threads)
        return [path.read_text() for path in (made.vcf, made.agreed, made.conflicts, made.page)]

    third = truth[::2]
    whole = run(third, 1)
    monkeypatch.setattr(genome, "BATCH_BASES", 60_000)
    monkeypatch.setattr(reader, "_BYTES_IN_MEMORY", 10_000)
    monkeypatch.setattr(compression, "PIECE_SIZE", 30_000)
    monkeypatch.setattr(compression, "_READ_SIZE", 30_000)
    assert run(third, 3) == whole
    assert run([*third[1:], third[0]], 1) == whole


def stretches(results):
    """Sorted starts of the stretches that some spelling writes as one group, or that overlap."""
    spans = []
    for result in results:
        records = result.records.assign(end=lambda own: own["pos"] + own["ref"].str.len())
        spans += records.groupby("group").agg({"pos": "min", "end": "max"}).to_numpy().tolist()
    starts, ends = np.array(sorted(spans)).T
    return starts[np.append(True, starts[1:] > np.maximum.accumulate(ends)[:-1])]


def test_three_damaged_spellings_of_the_mhc(data, tmp_path):
    truth, query, reference = hard.files(data / "mhc")
    clean = truth, query, tmp_path / "third.vcf.gz"
    normalize(query, reference, clean[2], decompose=True)
    starts = stretches(varmatch.compare(truth, clean[1:], reference).values())
    damaged, wrong_inputs = [tmp_path / f"{name}.vcf" for name in "abc"], Counter()
    for seed, (source, target) in enumerate(zip(clean, damaged, strict=True)):
        places = [record.pos for record in hard.damage(source, target, seed)]
        wrong_inputs.update(set(starts.searchsorted(places, "right").tolist()))
    made = varmatch.consensus(damaged, reference, tmp_path / "out.vcf.gz")
    errors = varmatch.compare(truth, made.vcf, reference).errors
    left = set(starts.searchsorted(errors["pos"], "right").tolist())
    assert len(wrong_inputs) > 700
    assert [own for own in left if wrong_inputs[own] < 2] == []

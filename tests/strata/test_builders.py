"""The scanners against plain definitions, which work on sets of positions."""

import random
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cache
from itertools import pairwise

import pytest

import strata
from strata import InputError, RegionSet, build_strata, cached_strata, read_manifest, read_regions
from strata.builders import batch, build, definitions
from strata.cache import default_cache_dir
from tests.support.file_forms import bgzip


def simulate(rng, size):
    bases = ""
    while len(bases) < size:
        gc = rng.uniform(0.05, 0.95)
        bases += "".join(rng.choices("GCAT", [gc, gc, 1 - gc, 1 - gc], k=rng.choice([3, 40, 250])))
        unit = "".join(rng.choices("ACGTN", [5, 5, 5, 5, 1], k=rng.choice([1, 1, 2, 3, 4])))
        for _ in range(rng.randint(1, 3)):
            length = rng.choice([3, 4, 6, 7, 9, 10, 11, 12, 13, 14, 18, 19, 20, 21, 49, 50, 150])
            bases += (unit * length)[:length] + rng.choice(["", *"ACGT"])
    return bases[:size]


_rng = random.Random(1)
GENOME = {f"c{size}": simulate(_rng, size) for size in (30_000, 0, 3, 900, 2000)}
GENOME |= {"x": "C" + "A" * 6, "y": "A" * 6 + "C", "copy": GENOME["c2000"][300:800]}


def write_fasta(path, genome=GENOME):
    path.write_text("".join(f">{name}\n{bases}\n" for name, bases in genome.items()))
    return path


def load(manifest):
    return {name: read_regions(path).regions for name, path in read_manifest(manifest).items()}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("strata")
    return load(build_strata(write_fasta(folder / "ref.fa"), folder, threads=1))


def cover(spans, slop=0):
    return {at for start, end in spans for at in range(start - slop, end + slop)}


def expect(define):
    """The regions of a definition, outside the gaps."""
    rows = []
    for name, bases in GENOME.items():
        gaps = cover(found.span() for found in re.finditer("N{10,}", bases))
        rows += [(name, at, at + 1) for at in define(bases) - gaps if 0 <= at < len(bases)]
    return RegionSet.from_intervals(rows)


def spans(pattern, bases, low=0, high=10**9):
    return [found.span() for found in re.finditer(pattern, bases) if low <= len(found[0]) <= high]


@pytest.mark.parametrize(("suffix", "letters"), [("", "ACGT"), ("_AT", "AT"), ("_GC", "GC")])
def test_homopolymers(built, suffix, letters):
    perfect, imperfect = "{0}+", "{0}{{4,}}([^{0}]{0}{{4,}})*"
    for name, pattern, *bounds in [
        ("homopolymer_4to6", perfect, 4, 6),
        ("homopolymer_7to11", perfect, 7, 11),
        ("homopolymer_ge12", perfect, 12),
        ("homopolymer_ge21", perfect, 21),
        ("imperfecthomopolge11", imperfect, 11),
        ("imperfecthomopolge21", imperfect, 21),
    ]:
        either = "|".join(map(pattern.format, letters))
        expected = expect(lambda bases, p=either, b=bounds: cover(spans(p, bases, *b), 5))
        assert expected
        assert built[f"SimpleRepeat_{name}{suffix}_slop5"] == expected


def tandem(bases, period, length):
    """Positions in any window of that length that repeats a primitive unit."""
    found = re.finditer(f"(?=([ACGT]{{{period}}})\\1)", bases)
    return cover(
        (each.start(), each.start() + length)
        for each in found
        if each[1] not in (each[1] * 2)[1:-1]
        and bases.startswith((each[1] * length)[:length], each.start())
    )


@pytest.mark.parametrize(
    ("kind", "period", "least"), [("di", 2, 10), ("tri", 3, 14), ("quad", 4, 19)]
)
def test_tandem_repeats(built, kind, period, least):
    for low, high in pairwise([least, 50, 150, None]):

        def define(bases, low=low, high=high):
            longer = tandem(bases, period, high) if high else set()
            return cover(((at, at + 1) for at in tandem(bases, period, low) - longer), 5)

        name = f"{low}to{high - 1}" if high else f"ge{low}"
        assert expect(define)
        assert built[f"SimpleRepeat_{kind}TR_{name}_slop5"] == expect(define)


def dust(bases):
    """The union of the stretches that score above 2 and no lower than any part of theirs."""
    masked, best = [], {}
    for start in reversed(range(len(bases))):
        counts, pairs = Counter(), 0
        for end in range(start + 3, min(start + 64, len(bases)) + 1):
            if "N" in (triplet := bases[end - 3 : end]):
                break
            pairs += counts[triplet]
            counts[triplet] += 1
            score = Fraction(pairs, max(end - start - 3, 1))
            best[start, end] = max(
                score, best.get((start + 1, end), 0), best.get((start, end - 1), 0)
            )
            if 2 < score == best[start, end]:
                masked.append((start, end))
    return cover(masked)


def test_dust(tmp_path, monkeypatch):
    monkeypatch.setattr(definitions, "_DUST_STEP", 500)
    bases = GENOME["c30000"][:5000]
    with strata.Reference(write_fasta(tmp_path / "ref.fa", {"a": bases})) as reference:
        found = definitions.dust_regions(batch.JoinedContigs(reference, range(1)))
    assert len(found) > 20
    assert cover(row[1:] for row in found) == dust(bases)


@cache
def gc_segments(bases, letters, percent):
    """Follows every segment, where the scanner skips to the promising ones."""
    gain = (1 - percent / 100) / (percent / 100)
    found = []
    at = start = peak_end = score = peak = 0
    while at < len(bases):
        if bases[at] in letters:
            start = start if score else at
            score += gain
        elif score:
            score -= 1
        at += 1
        if score > peak:
            peak, peak_end = score, at
        if score < 0 or peak - score > 10:
            found.append((start, peak_end))
            at, score, peak = peak_end, 0, 0
    found += [(start, peak_end)] * (peak > 0)
    return cover(((start, end) for start, end in found if end - start >= 100), 50)


def test_gc_bands(built):
    def below(percent):
        return expect(lambda bases: gc_segments(bases, "AT", 100 - percent))

    def above(percent):
        return expect(lambda bases: gc_segments(bases, "GC", percent))

    outer = below(30).union(above(55))
    expected = {
        "gc15": below(15),
        "gc85": above(85),
        "gclt25orgt65": below(25).union(above(65)),
        "gclt30orgt55": outer,
        "gc30to55": expect(lambda bases: set(range(len(bases)))).subtract(outer),
        **{f"gc{low}to{low + 5}": below(low + 5).subtract(below(low)) for low in (15, 20, 25)},
        **{f"gc{p}to{p + 5}": above(p).subtract(above(p + 5)) for p in range(55, 85, 5)},
    }
    assert all(expected.values())
    assert {name: built[f"{name}_slop50"] for name in expected} == expected


def test_unions_and_complements(built):
    sequenced = expect(lambda bases: set(range(len(bases))))
    complements = [name for name in built if name.startswith("notin")]
    assert len(complements) == 6
    for name in complements:
        assert built[name] == sequenced.subtract(built[name.removeprefix("notin")])
    for union, parts in {
        definitions.ALL_HOMOPOLYMERS: "homopolymer_(7to11|ge12)_slop|imperfecthomopolge11_slop",
        "PerfectTandemRepeats_slop5": "TR_",
        "lowcomplexity": "^(AllHomo|Perfect|dust)",
        "lowcomplexity_or_gc_or_similar": "^(lowcomplexity$|gclt25|similar)",
    }.items():
        members = [regions for name, regions in built.items() if re.search(parts, name)]
        assert built[union] == RegionSet().union(*members)
    assert "copy" in built["similar_l100_d1"].contigs


def test_batches_and_threads_change_nothing(built, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "BATCH_SIZE", 1)
    assert load(build_strata(write_fasta(tmp_path / "ref.fa"), tmp_path, threads=3)) == built


def test_giab_homopolymers_interval_for_interval(data, tmp_path):
    ours = read_manifest(build_strata(data / "hg002/ref.fa.gz", tmp_path, similar=False))
    for name, theirs in {
        "SimpleRepeat_homopolymer_ge21_slop5": "SimpleRepeat_homopolymer_gt20_slop5",
        "SimpleRepeat_imperfecthomopolge21_slop5": "SimpleRepeat_imperfecthomopolgt20_slop5",
    }.items():
        lines = (data / f"hg002/strata/{theirs}.bed").read_text().splitlines()
        expected = [(contig, int(start), int(end)) for contig, start, end in map(str.split, lines)]
        assert list(read_regions(ours[name]).regions) == expected


def test_an_interrupted_build_leaves_the_earlier_one_whole(tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    def contents():
        return {path: path.read_bytes() for path in tmp_path.glob("out/**/*") if path.is_file()}

    build_strata(write_fasta(tmp_path / "ref.fa"), tmp_path / "out", similar=False)
    before = contents()
    other = write_fasta(tmp_path / "other.fa", {"z": "A" * 99})
    with pytest.raises(KeyboardInterrupt):
        build_strata(other, tmp_path / "out", similar=False, progress=interrupt)
    assert contents() == before


def test_the_cache_builds_once_for_each_sequence(built, tmp_path):
    builds = []

    def cached(path, **options):
        def note(stage, *_):
            builds.extend([path] * (stage == "Repeats and GC"))

        return cached_strata(path, threads=1, cache_dir=tmp_path / "c", progress=note, **options)

    plain, packed = write_fasta(tmp_path / "ref.fa"), tmp_path / "ref.fa.gz"
    packed.write_bytes(bgzip(plain.read_bytes().lower().replace(b"\n", b"\r\n")))
    with ThreadPoolExecutor(3) as pool:
        (manifest,) = set(pool.map(cached, [plain, packed, plain]))
    assert len(builds) == 1
    assert load(manifest) == built

    read_manifest(manifest)["lowcomplexity"].unlink()
    assert load(cached(plain)) == built
    assert cached(plain, similar=False) != manifest
    assert cached(write_fasta(tmp_path / "new.fa", GENOME | {"x": "G" + "A" * 6})) != manifest


def test_the_bases_of_a_reference_are_read_once(tmp_path, monkeypatch):
    monkeypatch.setattr("strata.cache._SETTLE_SECONDS", -1)
    path = write_fasta(tmp_path / "ref.fa", {"x": GENOME["x"]})
    manifest = cached_strata(path, similar=False)
    monkeypatch.setattr(build, "_contig_digests", None)
    assert cached_strata(path, similar=False) == manifest


def test_where_the_cache_lies(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.delenv("VARMATCH_CACHE", raising=False)
    assert default_cache_dir() == tmp_path / ".cache/varmatch"
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "xdg"))
    assert default_cache_dir() == tmp_path / "xdg/varmatch"
    monkeypatch.setenv("VARMATCH_CACHE", str(write_fasta(tmp_path / "ref.fa")))
    with pytest.raises(InputError, match="VARMATCH_CACHE"):
        cached_strata(tmp_path / "ref.fa")

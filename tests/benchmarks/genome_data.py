"""Makes a genome-sized benchmark by repeating one 10 Mb contig with its call sets and regions."""

import gzip
from dataclasses import dataclass, replace

import numpy as np

from strata.io.bed import read_regions
from strata.io.fasta import Reference
from strata.io.manifest import read_manifest, write_manifest
from strata.regions import RegionSet
from tests.support.real_data import DATA
from varmatch.simulate import DemoFiles, simulate

CONTIGS = 22
HG002 = DATA / "hg002"


def one_tile(folder, simulated):
    if simulated or not HG002.is_dir():
        return simulate(folder / "tile", contigs=1, length=10_000_000)
    names = "truth.vcf.gz", "ont.vcf.gz", "ref.fa.gz", "confident.bed", "strata.tsv"
    return DemoFiles(*(HG002 / name for name in names))


@dataclass
class Layout:
    tile_length: int
    tiles: dict

    @property
    def lengths(self):
        return {name: count * self.tile_length for name, count in self.tiles.items()}


def tiled(tile, folder, tiles):
    """The files in `folder`, which are made unless an earlier call finished them."""
    names = "truth.vcf.gz", "query.vcf.gz", "ref.fa", "confident.bed", "strata.tsv"
    genome = DemoFiles(*(folder / name for name in names))
    if genome.stratification.exists():
        return genome
    folder.mkdir(parents=True, exist_ok=True)
    with Reference(tile.reference) as reference:
        bases = reference.fetch(0).tobytes()
    bases += b"N" * (-len(bases) % 80)
    counts = {f"chr{n + 1}": len(range(n, tiles, CONTIGS)) for n in range(min(tiles, CONTIGS))}
    layout = Layout(len(bases), counts)
    _write_fasta(bases, genome.reference, layout)
    _write_vcf(tile.truth, genome.truth, layout)
    _write_vcf(tile.query, genome.query, layout)
    _write_bed(tile.confident, genome.confident, layout)
    beds = {}
    for name, path in read_manifest(tile.stratification).items():
        beds[name] = folder / f"{name}.bed"
        _write_bed(path, beds[name], layout)
    write_manifest(genome.stratification, beds)
    return genome


def _write_fasta(bases, path, layout):
    wrapped = b"".join(bases[at : at + 80] + b"\n" for at in range(0, len(bases), 80))
    with open(path, "wb") as fasta, open(f"{path}.fai", "w") as index:
        for name, count in layout.tiles.items():
            fasta.write(f">{name}\n".encode())
            index.write(f"{name}\t{count * len(bases)}\t{fasta.tell()}\t80\t81\n")
            fasta.writelines([wrapped] * count)


def _write_vcf(source, path, layout):
    import pysam

    data = source.read_bytes()
    lines = (gzip.decompress(data) if source.suffix == ".gz" else data).decode().splitlines(True)
    header = [line for line in lines if line[0] == "#" and not line.startswith("##contig")]
    header[1:1] = [f"##contig=<ID={name},length={n}>\n" for name, n in layout.lengths.items()]
    rows = [line.split("\t", 2) for line in lines if line[0] != "#"]
    # htslib's own compression, so that the inputs are like anyone's.
    with pysam.BGZFile(str(path), "wb") as vcf:
        vcf.write("".join(header).encode())
        for name, length in layout.lengths.items():
            for shift in range(0, length, layout.tile_length):
                text = "".join(f"{name}\t{int(pos) + shift}\t{rest}" for _, pos, rest in rows)
                vcf.write(text.encode())
    pysam.tabix_index(str(path), preset="vcf", force=True)


def _write_bed(source, path, layout):
    own = read_regions(source).regions
    parts = {}
    for name, count in layout.tiles.items():
        shifts = layout.tile_length * np.arange(count)[:, None]
        parts[name] = (own.starts + shifts).ravel(), (own.ends + shifts).ravel()
    RegionSet.from_contigs(parts).write_bed(path)


def as_bcf(genome):
    """The same files, with each call set as an indexed BCF."""
    from pysam import bcftools

    paths = {}
    for side in ("truth", "query"):
        source = getattr(genome, side)
        paths[side] = path = source.with_name(f"{side}.bcf")
        if not path.with_suffix(".bcf.csi").exists():
            bcftools.view("-Ob", "-o", str(path), str(source), catch_stdout=False)
            bcftools.index(str(path))
    return replace(genome, **paths)


def panel(genome, targets=1000):
    """A BED of short targets, evenly spread over the genome."""
    with Reference(genome.reference) as reference:
        lengths = dict(zip(reference.names, reference.lengths.tolist(), strict=True))
    step = sum(lengths.values()) // targets
    starts = {name: np.arange(step // 2, length - 600, step) for name, length in lengths.items()}
    path = genome.reference.with_name("panel.bed")
    if not path.exists():
        RegionSet.from_contigs({name: (at, at + 600) for name, at in starts.items()}).write_bed(
            path
        )
    return path


def many_strata(genome, count=180, intervals=50_000_000):
    """Gzipped strata of very uneven size. One in eight is a complement, as GIAB's notin* are."""
    manifest = genome.reference.with_name("many-strata") / "strata.tsv"
    if manifest.exists():
        return manifest
    manifest.parent.mkdir(exist_ok=True)
    with Reference(genome.reference) as reference:
        lengths = dict(zip(reference.names, reference.lengths.tolist(), strict=True))
    random, beds = np.random.default_rng(1), {}
    shares = random.lognormal(0, 1.5, count)
    for number, share in enumerate(shares / shares.sum()):
        parts = {}
        for name, length in lengths.items():
            wanted = max(1, round(intervals * share * length / sum(lengths.values())))
            step = length // wanted
            starts = step * np.arange(wanted) + random.integers(0, step // 2, wanted)
            parts[name] = starts, starts + random.integers(1, min(step // 2, 200) + 1, wanted)
        regions, name = RegionSet.from_contigs(parts), f"Simulated_stratum_{number:03}_slop5"
        if number % 8 == 0:
            regions, name = regions.complement(lengths), f"notin{name}"
        beds[name] = manifest.with_name(f"{name}.bed.gz")
        regions.write_bed(beds[name])
    write_manifest(manifest, beds)
    return manifest

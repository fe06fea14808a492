"""Wall time and peak memory of the search for similar regions.

    python -m tests.benchmarks.similar --real
    python -m tests.benchmarks.similar --satellite | --copies [--divergence 0.02]
    python -m tests.benchmarks.similar --megabases 3000 --fasta genome.fa --generate-only
    python -m tests.benchmarks.similar --fasta genome.fa

The genome is made in another process, so that it counts towards neither figure.
"""

import argparse
import gzip
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from strata.io.atomic import atomic_write
from strata.io.fasta import Reference
from strata.similar import find_similar
from tests.benchmarks import repeat_genomes
from tests.support.real_data import DATA

REAL = ["sequence/chr21.fa.gz", "sequence/chr1.fa.gz", "hg002/ref.fa.gz", "mhc/ref.fa.gz"]


def real_contigs():
    for name in REAL:
        for record in gzip.decompress((DATA / name).read_bytes()).split(b">")[1:]:
            yield record.partition(b"\n")[2].replace(b"\n", b"")


def contigs(options):
    if options.real:
        return real_contigs()
    if options.satellite:
        return repeat_genomes.satellite_array(options.seed, options.divergence)
    if options.copies:
        return repeat_genomes.diverged_copies(options.seed, options.divergence)
    return repeat_genomes.human_like(options.seed, int(options.megabases * 1e6))


def generate(options, path):
    with atomic_write(path) as file:
        for number, text in enumerate(contigs(options), 1):
            file.writelines([b">chr%d\n" % number, text, b"\n"])


def measure(options, path):
    start = time.perf_counter()
    with Reference(path) as reference, TemporaryDirectory() as folder:
        found = find_similar(
            reference,
            length=options.length,
            distance=options.distance,
            strand=options.strand,
            memory=options.memory and int(options.memory * 1e9),
            threads=options.threads,
            work_dir=folder,
            progress=lambda done, total: print(
                f"{time.perf_counter() - start:7.1f} s  {done}/{total} shards", file=sys.stderr
            ),
        )
        found.write_bed(Path(folder, "similar.bed"))
    seconds, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(found.summary())
    print(
        f"{found.genome_bases / 1e6:,.1f} Mb ({found.searched_bases / 1e6:,.1f} without N): "
        f"{seconds:.1f} s wall, {usage.ru_utime + usage.ru_stime:.1f} s CPU, "
        f"{peak / 1e9:.2f} GB peak"
    )


def parse_options():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    genome = parser.add_mutually_exclusive_group()
    genome.add_argument("--real", action="store_true", help="the real sequence, as one genome")
    genome.add_argument("--satellite", action="store_true", help="a 5 Mb satellite array")
    genome.add_argument("--copies", action="store_true", help="100,000 copies of 300 bases")
    genome.add_argument("--megabases", type=float, help="a genome with a human share of repeats")
    parser.add_argument("--divergence", type=float, default=0.02, help="of each repeat copy")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--fasta", type=Path, help="keep the genome here; alone, search this file")
    parser.add_argument("--generate-only", action="store_true")
    parser.add_argument("--length", type=int, default=100)
    parser.add_argument("--distance", type=int, default=1)
    parser.add_argument("--strand", default="both")
    parser.add_argument("--memory", type=float, help="in GB")
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    options.generate = options.real or options.satellite or options.copies or options.megabases
    if not options.fasta and (options.generate_only or not options.generate):
        parser.error("choose a genome, and give --fasta to keep it")
    return options


def main():
    options = parse_options()
    with TemporaryDirectory() as folder:
        path = options.fasta or Path(folder, "genome.fa")
        if options.generate:
            with ProcessPoolExecutor(1) as process:
                process.submit(generate, options, path).result()
        if not options.generate_only:
            measure(options, path)


if __name__ == "__main__":
    main()

"""Reads made up from haplotypes, and written as an indexed BAM."""

import random
from itertools import groupby

import pysam


def random_bases(length, seed=0):
    return "".join(random.Random(seed).choices("ACGT", k=length))


def simulate_reads(reference, haplotypes, step=5, length=100, clips=False):
    """(start, CIGAR, bases) of a read every `step` bases along each list of (POS, REF, ALT).

    With `clips`, a read is aligned only along its longest stretch without a gap.
    """
    for changes in haplotypes:
        columns = [[(at, "M", base)] for at, base in enumerate(reference)]
        for pos, ref, alt in changes:
            for at in range(pos - 1, pos - 1 + len(ref)):
                base = alt[at - pos + 1 : at - pos + 2]
                columns[at] = [(at, "M" if base else "D", base)]
            columns[at] += [(at, "I", base) for base in alt[len(ref) :]]
        steps = [own for column in columns for own in column]
        with_bases = [at for at, own in enumerate(steps) if own[2]]
        for first in range(0, len(with_bases) - length, step):
            own = steps[with_bases[first] : with_bases[first + length - 1] + 1]
            if read := _align([list(run) for _, run in groupby(own, lambda one: one[1])], clips):
                yield *read, "".join(base for *_, base in own)


def _align(runs, clips):
    if not (matches := [at for at, run in enumerate(runs) if run[0][1] == "M"]):
        return None
    longest = max(matches, key=lambda at: len(runs[at]))
    low, high = (longest, longest) if clips else (matches[0], matches[-1])
    ends = [
        sum(len(base) for run in part for *_, base in run)
        for part in (runs[:low], runs[high + 1 :])
    ]
    left, right = (f"{size}S" * bool(size) for size in ends)
    middle = "".join(f"{len(run)}{run[0][1]}" for run in runs[low : high + 1])
    return runs[low][0][0], left + middle + right


def write_bam(path, contig, length, reads, quality=lambda start: 60, flag=0, scores="*"):
    header = pysam.AlignmentHeader.from_references([contig], [length])
    with pysam.AlignmentFile(path, "wb", header=header) as file:
        for number, (start, cigar, bases) in enumerate(sorted(reads)):
            own = flag | 16 * (number // 2 % 2)
            line = f"r{number} {own} {contig} {start + 1} {quality(start)} {cigar} * 0 0"
            line += f" {bases} {scores}"
            file.write(pysam.AlignedSegment.fromstring(line.replace(" ", "\t"), header))
    pysam.index(str(path))
    return path

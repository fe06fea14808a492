"""VCFs of any number of samples, for the tools that read one file."""

import gzip
import subprocess

from varmatch.vcf_tools.normalize import normalize

HEADER = ["##fileformat=VCFv4.2", '##FORMAT=<ID=GT,Number=1,Type=String,Description="">']


def write_vcf(path, records, samples=("S",), header=()):
    """A record is its columns, separated by spaces."""
    titles = ["#CHROM POS ID REF ALT QUAL FILTER INFO", *(["FORMAT", *samples] if samples else [])]
    body = [line.replace(" ", "\t") for line in (" ".join(titles), *records)]
    path.write_text("\n".join([*HEADER, *header, *body]) + "\n")
    return path


def call(position, ref, alt, *genotypes, contig="chr1"):
    return f"{contig} {position} . {ref} {alt} . . . GT {' '.join(genotypes or ['0/1'])}"


def write_fasta(path, contigs):
    path.write_text("".join(f">{name}\n{bases}\n" for name, bases in contigs.items()))
    return path


def records_of(path):
    data = path.read_bytes()
    return columns_of((gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode())


def columns_of(text):
    return [line.split("\t") for line in text.splitlines() if line and line[0] != "#"]


def normalized(folder, bases, records, samples=("S",), header=(), **options):
    """The records written, and the summary."""
    fasta = write_fasta(folder / "ref.fa", {"chr1": bases} if isinstance(bases, str) else bases)
    vcf = write_vcf(folder / "in.vcf", records, samples, header)
    summary = normalize(vcf, fasta, folder / "out.vcf", **options)
    return records_of(folder / "out.vcf"), summary


def output_of(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout.decode()

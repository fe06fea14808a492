"""The annotated VCF: writing it with its index, and reading it back into batches."""

import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from strata.errors import Code
from varmatch.arrays import Array, empty, names_struct, number_keys
from varmatch.metrics.assessment import Assessment, Side, new_replays, replays_struct
from varmatch.metrics.regions import CONFIDENT, FIRST_STRATUM, TARGETED, masks_struct, new_masks
from varmatch.native import native
from varmatch.options import MAX_PLOIDY, is_allele_mode
from varmatch.results.files import VCF, with_suffix
from varmatch.results.runinfo import Runinfo, ploidy_of
from varmatch.results.text import CONFIDENT_TAG, as_region_tag
from varmatch.vcf.calls import Calls, describe
from varmatch.vcf.genome import UNFIT_CONTIG, Batch, Genome, plan_batches
from varmatch.vcf.header import header_text
from varmatch.vcf.reader import CallSet, Reading, Spill, read_vcf
from varmatch.vcf.values import KEYS as VALUE_KEYS
from varmatch.vcf.writer import ContigLines, VcfWriter

FORMAT_VERSION = 1

_FIELDS = [
    ("INFO", "BS", "1", "Integer", "The record's group; unique within a contig"),
    ("INFO", "Regions", ".", "String", "CONF if confident, and the strata, percent-encoded"),
    ("INFO", "CALL_WEIGHT", "1", "Float", "Truth TPs per query TP in the group, unless 1"),
    ("INFO", "UNPROVEN", "0", "Flag", "The matching here is valid but not proven optimal"),
    ("FORMAT", "GT", "1", "String", "Genotype, as in the input"),
    ("FORMAT", "BD", "1", "String", "Decision: TP, FP, FN or UNK"),
    ("FORMAT", "BK", "1", "String", "Kind of match: gm (genotype), am (allele) or lm (local)"),
    ("FORMAT", "BI", ".", "String", "Substitution and indel size classes"),
    ("FORMAT", "BVT", "1", "String", "Variant type: SNP or INDEL"),
    ("FORMAT", "BLT", "1", "String", "Zygosity: het, homalt, hetalt or ambi"),
    ("FORMAT", "QQ", "1", "Float", "Score; for matched truth, the worst in its group"),
    ("FORMAT", "BH", "1", "String", "The allele that the matching put on each haplotype"),
    ("FORMAT", "BP", "1", "Integer", "1 if the call passes its filters; for truth, its group"),
    ("FORMAT", "BO", ".", "Integer", "Bases left of its trimmed place, on each haplotype"),
    ("FORMAT", "BA", "1", "Float", "If outbid: the score above which passing calls match it"),
    ("FORMAT", "BF", "1", "Integer", "1 if outbid by filtered calls, 0 if by lower-scoring ones"),
]
_CREDIT_KEYS = ("TRUTH_CREDIT", "QUERY_CREDIT")
CREDIT_LINES = [
    f'##INFO=<ID={key},Number=1,Type=Float,Description="Of an unmatched record: how much of its'
    ' stretch of sequence the other side has, from 0 to 1">'
    for key in _CREDIT_KEYS
]


def column_tags(has_confident: bool, strata: Iterable[str]) -> list[str]:
    """What INFO/Regions calls each mask column; empty for one that it leaves out."""
    return [CONFIDENT_TAG if has_confident else "", "", *map(as_region_tag, strata)]


def value_lines(fields: Sequence[str]) -> list[str]:
    """The header lines of the entries that hold the values of these fields."""
    number, names = len(fields), ", ".join(fields)
    return [
        f'##INFO=<ID={key},Number={number},Type=Float,Description="The record\'s {names}">'
        for key in VALUE_KEYS
    ]


def contig_lines(genome: Genome) -> list[str]:
    """A name that no header can hold is left out; a contig with records cannot have one."""
    fit = ((name, n) for name, n in genome.lengths.items() if not UNFIT_CONTIG.search(name))
    return [f"##contig=<ID={name},length={length}>" for name, length in fit]


def header(genome: Genome, filters: Iterable[str], extra: Iterable[str] = ()) -> str:
    """It holds no time or command line, so that equal runs give equal bytes."""
    lines = [
        f"##varmatchFormat={FORMAT_VERSION}",
        '##FILTER=<ID=PASS,Description="All filters passed">',
        *(
            f'##FILTER=<ID={name},Description="A filter of the query">'
            for name in sorted(set(filters) - {"", ".", "PASS"})
        ),
        *(
            f'##{section}=<ID={key},Number={number},Type={kind},Description="{words}">'
            for section, key, number, kind, words in _FIELDS
        ),
        *extra,
        *contig_lines(genome),
    ]
    return header_text(lines, ["TRUTH", "QUERY"])


class AnnotatedVcf(VcfWriter):
    """Batches are formatted and compressed on any thread, and appended in order."""

    def __init__(
        self, prefix: Path, genome: Genome, head: str, tags: Sequence[str], keep_info: bool = False
    ) -> None:
        super().__init__(with_suffix(prefix, VCF), genome, head)
        self._tags = names_struct([f",{tag}" if tag else "" for tag in tags])
        self._keep_info = keep_info

    def measure(self, assessment: Assessment) -> ContigLines:
        sides = [side.struct() for side in assessment.sides]
        annotation = native.struct(
            "vm_annotation",
            sides=sides,
            weights=assessment.weights[1],
            contigs=names_struct(assessment.batch.names),
            columns=self._tags,
            keep_info=self._keep_info,
        )
        lines = empty("vm_line", len(assessment.truth) + len(assessment.query))
        lines = lines[: native.call("vm_plan_lines", annotation, lines)]
        names, threads = assessment.batch.names, assessment.threads
        return self.format("vm_format_lines", annotation, lines, names, threads)


_DAMAGED = "Run the comparison again"


class AnnotatedRun:
    """A run's records with their verdicts and strata. Clusters and lesser modes are not kept."""

    def __init__(self, info: Runinfo, truth: CallSet, query: CallSet) -> None:
        self.truth, self.query = truth, query
        contigs = info["reference"]["contigs"]
        names, lengths = [each["name"] for each in contigs], [each["length"] for each in contigs]
        self.genome = Genome(names, lengths, info["reference"]["path"])
        self.batches = plan_batches(self.genome, [truth, query])
        strata = [stratum["name"] for stratum in info["regions"]["strata"]]
        self.columns = {name: column for column, name in enumerate(strata, FIRST_STRATUM)}
        """Each stratum's column in the masks."""
        has_confident = info["regions"]["confident"] is not None
        self._tags = names_struct(column_tags(has_confident, strata))
        self._always = 1 << TARGETED | (not has_confident) << CONFIDENT
        self._alleles_only = is_allele_mode(info["options"]["modes"][0])
        self._ploidy, self._has_credits = ploidy_of(info), "sequence" in info

    def assess(self, batch: Batch) -> Assessment:
        """Any batch of this genome will do, such as one planned for two runs together."""
        calls = [batch.calls(call_set) for call_set in (self.truth, self.query)]
        sides = [
            Side(number, own, describe(own, batch.sequences(None)), *self._verdicts(own))
            for number, own in enumerate(calls)
        ]
        if any(side.shapes["differs_from_reference"].any() for side in sides):
            cause = "a record lies past its contig's end"
            raise Code.DAMAGED.error(cause, _DAMAGED, self.truth.name)
        names = [
            side.calls.records["contig"].astype(np.int64) << 32 | side.verdicts["label"]
            for side in sides
        ]
        groups = np.split(number_keys(np.concatenate(names))[0], [len(sides[0])])
        for side, own in zip(sides, groups, strict=True):
            side.verdicts["group"] = side.verdicts["cluster"] = own
        assessment = Assessment(batch, None, sides[0], sides[1])
        if self._has_credits:
            return assessment.replacing("credits", *map(_read_credits, calls, _CREDIT_KEYS))
        return assessment

    def _verdicts(self, calls: Calls) -> tuple[Array, Array, Array]:
        verdicts = empty("vm_verdict", len(calls))
        masks = new_masks(len(calls), FIRST_STRATUM + len(self.columns))
        masks[:, 0] = self._always
        given = calls.struct(), self._tags, self._alleles_only
        # In allele modes, a rare record with many ALTs has a haplotype for each.
        for width in (max(2, self._ploidy), *[MAX_PLOIDY] * self._alleles_only):
            replays = new_replays(len(calls), width)
            out = verdicts, replays_struct(replays), masks_struct(masks)
            if (read := native.call("vm_read_verdicts", *given, *out)) == len(calls):
                return verdicts, replays, masks
        line = int(calls.records["line"][read])
        raise Code.DAMAGED.error("the verdict is malformed", _DAMAGED, self.truth.name, line)


def _read_credits(calls: Calls, key: str) -> Array:
    credits = np.empty(len(calls))
    native.call("vm_read_values", calls.struct(), key.encode(), len(key), 1, credits)
    return credits


@contextmanager
def open_annotated(
    prefix: str | os.PathLike[str], info: Runinfo, pool: Executor | None = None
) -> Iterator[AnnotatedRun]:
    path = with_suffix(prefix, VCF)
    with closing(Spill()) as spill:
        sides = []
        for side, recorded in (("TRUTH", info["truth"]), ("QUERY", info["query"])):
            reading = Reading(
                sample=side,
                score="FORMAT.QQ",
                ploidy=ploidy_of(info),
                alleles_only=True,
                annotated=True,
            )
            sides.append(read_vcf(path, reading, spill, pool))
            if sides[-1].kept != recorded["compared"] or "bad_score" in sides[-1].tallies:
                cause = "its records are not those that runinfo counts"
                raise Code.DAMAGED.error(cause, _DAMAGED, path)
        yield AnnotatedRun(info, *sides)

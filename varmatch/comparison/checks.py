"""What would make the numbers wrong is an error; what a reader should know first is a warning."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import combinations, filterfalse
from typing import NamedTuple

from strata.errors import Code, InputError
from strata.io.bed import RegionFile
from varmatch.metrics.bins import BinningInfo, doubts
from varmatch.metrics.regions import Region
from varmatch.options import VAF
from varmatch.results.runinfo import CallSetInfo, Findings
from varmatch.vcf.genome import UNFIT_CONTIG, Genome
from varmatch.vcf.header import some_of
from varmatch.vcf.reader import CallSet
from varmatch.vcf.skips import SHARE_RULE, is_too_many, records, unusable_counts

_LONGEST_EXCERPT = 16_000  # Just below the human mitochondrion, whose length tells builds apart.
_SAME_BUILD = "Use the reference that the calls were made on"


def check_has_intervals(file: RegionFile) -> None:
    if not len(file.regions):
        raise Code.EMPTY.error("there are no intervals", "Give regions that hold some", file.name)


def check_overlap(genome: Genome, contigs: Mapping[str, Collection[str]]) -> None:
    """Every two inputs that have contigs at all must have one in common."""
    named = {source: list(names) for source, names in contigs.items() if names}
    resolved = {
        source: set(genome.numbers(names).tolist()) - {-1} for source, names in named.items()
    }
    for source, names in named.items():
        if not resolved[source]:
            raise _nothing_in_common(source, names, genome.source, genome.names)
    for first, second in combinations(named, 2):
        if not resolved[first] & resolved[second]:
            raise _nothing_in_common(first, named[first], second, named[second])


def _nothing_in_common(source: str, names: list[str], other: str, others: list[str]) -> InputError:
    cause = f"none of its contigs ({some_of(names)}) is in {other} ({some_of(others)})"
    return Code.INPUTS_DISAGREE.error(cause, "Check that these files belong together", source)


def renaming_notes(genome: Genome, contigs: Mapping[str, Collection[str]]) -> Iterator[str]:
    """One note for all the inputs that name contigs otherwise than the reference."""
    sources, pairs = [], {}
    for source, names in contigs.items():
        if changed := genome.renaming(filterfalse(genome.lengths.__contains__, names)):
            sources.append(source)
            pairs.update(changed)
    if sources:
        examples = some_of([f"{old} as {new}" for old, new in pairs.items()], 3)
        yield f"{some_of(sources)}: contigs are read under the reference's names ({examples})."


class _WrongLength(NamedTuple):
    """A contig with calls, to which a header gives another length than the reference."""

    number: int
    calls: int
    mismatches: int
    is_excerpt: bool
    words: str


def _wrong_lengths(genome: Genome, calls: CallSet) -> Iterator[_WrongLength]:
    for name, own_name in genome.renaming(calls.contigs).items():
        declared, actual = calls.header.contig_lengths.get(name), genome.lengths[own_name]
        is_wrong = calls.contigs[name] and declared not in (None, actual)
        if is_wrong and (number := genome.number(name)) is not None:
            words = f"contig {name} has {declared:,} bases here but {actual:,} in {genome.source}"
            counts = calls.contigs[name], calls.mismatches[number]
            yield _WrongLength(
                number, *counts, max(declared or 0, actual) <= _LONGEST_EXCERPT, words
            )


def length_notes(genome: Genome, calls: CallSet) -> Iterator[str]:
    """Once the REFs are checked: several tools write wrong lengths for the right build."""
    if wrong := list(_wrong_lengths(genome, calls)):
        worst = max(wrong, key=lambda contig: contig.mismatches)
        count, mismatches = sum(own.calls for own in wrong), sum(own.mismatches for own in wrong)
        others = f", and {len(wrong) - 1:,} more differ" if len(wrong) > 1 else ""
        yield (
            f"{calls.name}: {worst.words}{others}. REF agrees with the reference in"
            f" {count - mismatches:,} of {records(count)} there. Check the genome build."
        )


def overhang_notes(genome: Genome, file: RegionFile) -> Iterator[str]:
    """A BED has no bases to check, so only its reach can show that it is of another build."""
    regions = file.regions
    ends = dict(zip(regions.contigs, regions.ends[regions.offsets[1:] - 1].tolist(), strict=True))
    renaming = genome.renaming(ends).items()
    if beyond := [name for name, own_name in renaming if ends[name] > genome.lengths[own_name]]:
        yield (
            f"{file.name}: intervals run past the end of {some_of(beyond)}. Check that the file is"
            f" for the genome build of {genome.source}."
        )


def check_mismatches(
    genome: Genome, calls: CallSet, checked: int, bounds: Sequence[Region] = ()
) -> None:
    """Another build leaves about three in four REFs wrong; a few wrong ones are only skipped.

    Only contigs with intervals in all the `bounds` are assessed.
    """
    wrong = calls.skipped["ref_mismatch"]
    doubted = [own for own in _wrong_lengths(genome, calls) if not own.is_excerpt]
    assessed = [own for own in doubted if all(each.slots[own.number] >= 0 for each in bounds)]
    _check_doubted(assessed, calls, checked)
    if not assessed:  # As with hg19's chrM, the other contigs may be right.
        wrong -= sum(own.mismatches for own in doubted)
        checked -= sum(own.calls for own in doubted)
    if is_too_many(wrong, checked, calls.unseen):
        cause = (
            f"REF differs from {genome.source} in {wrong:,} of {checked:,} records, this one among"
            f" them, so the genome builds probably differ ({SHARE_RULE})"
        )
        line = calls.first_skipped["ref_mismatch"]
        raise Code.INPUTS_DISAGREE.error(cause, _SAME_BUILD, calls.name, line)


def _check_doubted(contigs: list[_WrongLength], calls: CallSet, checked: int) -> None:
    """Beside a wrong length fewer wrong REFs will do, but a lone one only in a tiny file."""
    foreign = [
        own
        for own in contigs
        if own.mismatches > own.calls / 4 or is_too_many(own.mismatches, own.calls)
    ]
    if sum(own.mismatches for own in foreign) > min(1, (checked + calls.unseen) / 4):
        worst = max(foreign, key=lambda contig: contig.mismatches)
        cause = (
            f"{worst.words}, and REF differs in {worst.mismatches:,} of its {records(worst.calls)},"
            " so the genome builds differ"
        )
        remedy = f"{_SAME_BUILD}, or leave out this contig if the others are right"
        raise Code.INPUTS_DISAGREE.error(cause, remedy, calls.name)


def check_not_haploid(calls: CallSet) -> None:
    """Above ploidy 2, haploid calls suit an organelle, but not most of a file."""
    if (tally := calls.tallies.get("haploid")) and tally.times > calls.kept / 2:
        cause = f"{tally.times:,} of {calls.kept:,} calls are haploid, such as GT {tally.value}"
        remedy = "Pass --ploidy 1. To read them as on every haplotype, pass --skip-unusable"
        raise Code.UNUSABLE_RECORDS.error(cause, remedy, calls.name, tally.line)


def check_readable_scores(calls: CallSet) -> None:
    bad = calls.tallies.get("bad_score")
    if bad and not calls.scored and is_too_many(bad.times, calls.kept, calls.unseen):
        cause = f"the score {bad.value} is not a number, and no record has one that is"
        remedy = "Choose another field with --roc, or pass --skip-unusable to go on without scores"
        raise Code.UNUSABLE_RECORDS.error(cause, remedy, calls.name, bad.line)


def check_scores(calls: CallSet) -> None:
    """A field that the header declares may be on the records beyond the targets."""
    is_declared = tuple(calls.score_field.split(".", 1)) in calls.header.declared
    if calls.kept and not calls.scored and not (calls.unseen and is_declared):
        fields = sorted(f"{kind}.{key}" for kind, key in calls.header.declared if kind != "contig")
        remedy = f"Choose another score field, such as {some_of(['QUAL', *fields], 12)}"
        cause = f"no record has the score field {calls.score_field}"
        raise Code.NOT_FOUND.error(cause, remedy, calls.name)


def check_binned_fields(binnings: Iterable[BinningInfo]) -> None:
    """Some somatic callers give no allele fraction, which only earns a warning."""
    for binning in binnings:
        if not binning["truth"] + binning["query"] and binning["field"] != VAF:
            cause = f"no record of either call set has a number in the field {binning['field']}"
            remedy = "Give --stratify-by QUAL, LENGTH, VAF, or an INFO or FORMAT key"
            raise Code.NOT_FOUND.error(cause, remedy)


_WORTH_A_WARNING = {
    "symbolic": "a symbolic allele",
    "too_long": "an allele over 10,000 bases",
    "unknown_symbolic": "a symbolic allele of no known type",
    "telomere": "the position of a telomere",
    "ref_mismatch": "a REF that differs from the reference",
    "unknown_contig": "a contig that the reference lacks",
}
_FLAWS = {
    "dropped_allele": "in part, leaving out an allele that is symbolic or over 10,000 bases",
    "bad_score": "without a score, since it is not a number",
    "haploid": "with a haploid GT as on every haplotype",
}


def newline_note(source: str) -> str:
    return f"{source}: the last line has no newline. Check that the file was not cut short."


def skip_notes(genome: Genome, calls: CallSet) -> Iterator[str]:
    """Skipped records that were real calls, and other doubts about a file that was read."""
    yield from length_notes(genome, calls)
    yield from _contig_notes(genome, calls)
    if lookalikes := sorted(name for name in calls.filters if name.upper() == "PASS"):
        yield f"{calls.name}: FILTER {lookalikes[0]} counts as failed. Only PASS and . pass."
    if calls.lacks_final_newline:
        yield newline_note(calls.name)
    for reason, words in _WORTH_A_WARNING.items():
        if count := calls.skipped[reason]:
            if reason == "unknown_contig":
                where = some_of([name for name in calls.contigs if genome.number(name) is None])
            else:
                where = f"first at line {calls.first_skipped[reason]}"
            hint = " `compare --sequence` scores them." * (reason in ("symbolic", "too_long"))
            yield f"{calls.name}: skipped {records(count)} with {words} ({where}).{hint}"
    for count, words in unusable_counts(calls.tallies):
        yield f"{calls.name}: skipped {records(count)} with {words}."
    for flaw, words in _FLAWS.items():
        if tally := calls.tallies.get(flaw):
            yield f"{calls.name}: read {records(tally.times)} {words} ({tally.first})."


def _contig_notes(genome: Genome, calls: CallSet) -> Iterator[str]:
    renaming = genome.renaming(calls.contigs)
    uses = Counter(renaming.values())
    if shared := [name for name, own_name in renaming.items() if uses[own_name] > 1]:
        yield (
            f"{calls.name}: one contig goes by two names ({some_of(shared)}). The records of both"
            " are compared, so any that are under both count twice."
        )
    if unfit := list(filter(UNFIT_CONTIG.search, uses)):
        yield (
            f"VCF does not allow contig names such as {unfit[0]!r}, so other tools may refuse the"
            " annotated VCF. The counts are not affected."
        )


OUTSIDE_CONFIDENT = "outside_confident"
_NOT_CALLS = ("reference_call", "no_call", "no_sequence")
_REMOVED = {
    "reference_call": "reference calls",
    "no_call": "without a call",
    "filtered": "filtered, by FILTER or FT",
    "outside_targets": "outside the targets",
    "sequence_only": "long or symbolic",
    OUTSIDE_CONFIDENT: "outside the confident regions",
}


def why_unassessed(removed: Mapping[str, int], if_filtered: str) -> str:
    """The reason that removed most of a file. In a gVCF, also that which removed most calls."""
    ranked = sorted(filter(removed.__getitem__, removed), key=lambda reason: -removed[reason])
    if not ranked:
        return "It has no records."
    named = dict.fromkeys(ranked[:1] + [own for own in ranked if own not in _NOT_CALLS][:1])
    parts = (
        f"{removed[own]:,} {_REMOVED.get(own, 'skipped as ' + own.replace('_', ' '))}"
        for own in named
    )
    remedy = f" To keep filtered records, {if_filtered}." if "filtered" in named else ""
    return f"Of its records ({sum(removed.values()):,}): {' and '.join(parts)}.{remedy}"


def _removed(account: CallSetInfo) -> dict[str, int]:
    """Of a side with nothing assessed, whose compared records must all be UNK."""
    return {**account["skipped"], OUTSIDE_CONFIDENT: account["compared"]}


def result_notes(findings: Findings) -> Iterator[str]:
    """From the contents of runinfo."""
    totals = [row for row in findings["totals"] if row["Filter"] == "ALL"]
    truth, found, calls, right, wrong = (
        sum(row[name] for row in totals)
        for name in ("TRUTH.TOTAL", "TRUTH.TP", "QUERY.TOTAL", "QUERY.TP", "QUERY.FP")
    )
    has_targets = findings["regions"]["targets"] is not None
    svs = findings["sequence"]["svs"][0] if "sequence" in findings else None
    if not truth and not (svs and svs["TRUTH.TOTAL"]):
        why = why_unassessed(_removed(findings["truth"]), "pass --usefiltered-truth")
        yield f"No truth record was assessed, so recall means nothing. {why}"
    if not right + wrong and not (svs and svs["QUERY.TP"] + svs["QUERY.FP"]):
        why = why_unassessed(_removed(findings["query"]), "leave out --pass-only")
        what = "No query call was assessed" if calls else "The query has no calls here"
        yield f"{what}{', so recall is 0' if truth and not found else ''}. {why}"
    elif truth >= 100 and found < truth / 2 and right > wrong and not has_targets:
        yield (
            f"Only {found / truth:.0%} of the truth was found, though most calls are right. If the"
            " query is an exome or a panel, give its target BED with -T."
        )
    if calls and not findings["curves"]:
        yield f"No call has a {findings['score_field']}, so there are no curves. See --roc."
    for binning in findings.get("bins", ()) if truth and calls else ():
        yield from doubts(binning)
    clusters = findings["clusters"]
    if unproven := clusters["unproven"]:
        yield (
            f"The matching is valid but not proven optimal in {unproven:,} clusters"
            f" ({clusters['unproven_records']:,} records), which the run's .unproven.bed"
            " lists. A larger --budget may match more."
        )
    if "sequence" in findings and (windows := findings["sequence"]["unproven_windows"]):
        yield (
            f"The edits are not proven least in {windows:,} window{'s' * (windows != 1)}, which the"
            " run's .sequence.unproven.bed lists. A larger --budget may lower them."
        )

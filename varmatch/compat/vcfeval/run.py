"""`vcfeval`: its flags as options of the pipeline, and its output folder from a collector."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, closing

from strata.errors import Code
from strata.io.atomic import atomic_folder
from strata.tasks import Workers
from varmatch.comparison.checks import OUTSIDE_CONFIDENT, why_unassessed
from varmatch.comparison.exclusions import OVER_MAX_LENGTH, Exclusions, Limit
from varmatch.comparison.inputs import CallFile, Inputs, read_inputs
from varmatch.comparison.pipeline import match_and_count
from varmatch.compat.arguments import REMEDIES
from varmatch.compat.vcfeval.evaluation import Evaluation
from varmatch.compat.vcfeval.flags import Vcfeval
from varmatch.compat.vcfeval.modes import VcfOutput
from varmatch.compat.vcfeval.source import Source
from varmatch.metrics.assessment import Collectors
from varmatch.metrics.clusters import Clusters
from varmatch.options import Counting, Matching, PathLike, Running
from varmatch.vcf.bcf import Rereadable
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.header import EVERY_ALT
from varmatch.vcf.reader import Reading, Spill
from varmatch.vcf.rewriting import Rewriting
from varmatch.vcf.skips import records

_log = logging.getLogger("varmatch")


def run_vcfeval(flags: Vcfeval, running: Running) -> str:
    """Write the output folder, and return the text of its summary."""
    _check_template(flags.template)
    matching, counting = _matching(flags), Counting(confident=flags.evaluation_regions, ci_alpha=0)
    with (
        atomic_folder(flags.output, last="done") as folder,
        ExitStack() as resources,
        Workers(running.threads, running.progress) as workers,
    ):
        files = [_call_file(flags, side, resources) for side in (TRUTH, QUERY)]
        limits = Limit(bed=flags.bed_regions), Limit(locations=flags.region)
        inputs = read_inputs(files, flags.template, matching, counting, workers, resources, limits)
        _check_samples(flags, inputs)
        vcfs = None
        if flags.output_mode != "roc-only":
            spill, sources = resources.enter_context(closing(Spill())), []
            for file, calls in zip(files, inputs.call_sets, strict=True):
                sources.append(Source(calls, inputs.genome, spill, flags.output_mode != "split"))
                sources[-1].read(file.path, workers)
            vcfs = VcfOutput(folder, flags, inputs.genome, sources, inputs.limits)
        evaluation, clusters = Evaluation(flags, inputs.genome, vcfs), Clusters()
        match_and_count(inputs, [Collectors(evaluation, clusters)], workers)
        notes = inputs.warnings(inputs.queries[0])
        for note in (*notes, *dict.fromkeys(_notes(flags, inputs, evaluation, clusters))):
            _log.warning("%s", note)
        summary = evaluation.finish(folder, running.command)
        for name in ("progress", "done"):  # Pipelines look for these.
            (folder / name).write_text("Finished successfully\n")
    return summary


def _check_template(template: PathLike) -> None:
    if os.path.isdir(template):
        remedy = "Pass -t the FASTA that the SDF was made from; `rtg sdf2fasta` can recover it"
        cause = "this is a folder, and varmatch cannot read an SDF"
        raise Code.UNSUPPORTED.error(cause, remedy, template)


def _matching(flags: Vcfeval) -> Matching:
    return Matching(
        modes=("UVT" if flags.alleles_only else "UGT",),
        truth_sample=flags.samples[0],
        query_sample=flags.samples[1],
        skip_unusable=flags.skip_unusable,
        whole_ref=not flags.ref_overlap,
        vcfeval_rules=True,
        local_distance=flags.local_distance,
    )


def _call_file(flags: Vcfeval, side: int, resources: ExitStack) -> CallFile:
    reading = Reading(
        sample=flags.samples[side],
        score=flags.score_field if side == QUERY and flags.curves else None,
        alleles_only=flags.samples[side] == EVERY_ALT or flags.sample_ploidy > 2,
        skip_filtered=not flags.all_records,
        as_vcfeval=True,
    )
    diploid, whole_ref = not flags.alleles_only, not flags.ref_overlap
    return CallFile(
        Rereadable((flags.baseline, flags.calls)[side], resources),
        reading,
        Exclusions(max_length=flags.max_length if flags.max_length >= 0 else None),
        Rewriting(in_place=True, diploid=diploid, whole_ref=whole_ref) if flags.decompose else None,
        tolerated=("no_genotype", "polyploid", "bad_alt"),
        remedies=REMEDIES,
    )


def _check_samples(flags: Vcfeval, inputs: Inputs) -> None:
    for calls, sample in zip(inputs.call_sets, flags.samples, strict=True):
        if calls.sample is None and sample != EVERY_ALT:
            remedy = "To match its ALTs, name its sample ALT, as in --sample ALT,NAME"
            raise Code.BAD_SAMPLE.error("there is no sample", remedy, calls.name)


def _notes(
    flags: Vcfeval, inputs: Inputs, evaluation: Evaluation, clusters: Clusters
) -> Iterator[str]:
    for side, calls in enumerate(inputs.call_sets):
        if count := calls.skipped[OVER_MAX_LENGTH]:
            words = f"an allele over {flags.max_length:,} bases (see --Xmax-length)"
            yield f"{calls.name}: skipped {records(count)} with {words}."
        if calls.skipped["polyploid"]:
            yield "To match polyploid calls, pass --squash-ploidy and --sample-ploidy."
        if evaluation.read[side] == evaluation.outside[side]:
            removed = {**calls.skipped, OUTSIDE_CONFIDENT: evaluation.outside[side]}
            why = why_unassessed(removed, "pass --all-records")
            yield f"{calls.name}: no record was assessed. {why}"
    if flags.curves and (count := evaluation.unscored()):
        yield f"{count:,} calls have no {flags.score_field}, so no threshold keeps them."
    if unproven := clusters.unproven:
        yield (
            f"The matching is valid but not proven optimal in {len(unproven):,} clusters, the first"
            f" at {unproven[0].contig}:{unproven[0].start + 1}."
        )

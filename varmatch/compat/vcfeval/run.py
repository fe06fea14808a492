"""`vcfeval` from end to end."""

import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from strata.errors import InputError
from varmatch.comparison.assessor import Assessor
from varmatch.comparison.checks import OUTSIDE_CONFIDENT, why_unassessed
from varmatch.comparison.inputs import Inputs, read_inputs
from varmatch.comparison.workers import Workers
from varmatch.comparison.writer import measure
from varmatch.compat.vcfeval.dialect import OVER_MAX_LENGTH, VcfevalDialect
from varmatch.compat.vcfeval.evaluation import Evaluation
from varmatch.compat.vcfeval.flags import Vcfeval
from varmatch.compat.vcfeval.modes import VcfOutput
from varmatch.compat.vcfeval.source import Source
from varmatch.metrics.clusters import Clusters
from varmatch.options import Counting, Matching, PathLike, Running
from varmatch.vcf.skips import records
from varmatch.vcf.spill import Spill

_log = logging.getLogger("varmatch")


def run_vcfeval(flags: Vcfeval, running: Running) -> str:
    """Write the output folder, and return the text of its summary."""
    _check_template(flags.template)
    matching, counting = _matching(flags), Counting(confident=flags.evaluation_regions, ci_alpha=0)
    with (
        _new_folder(flags.output) as folder,
        tempfile.TemporaryDirectory(prefix="varmatch-") as scratch,
        ExitStack() as resources,
        Workers(running) as workers,
    ):
        dialect = VcfevalDialect(flags, Path(scratch))
        files = flags.baseline, [flags.calls], flags.template
        inputs = read_inputs(*files, matching, counting, workers, resources, dialect)
        vcfs = None
        if flags.output_mode != "roc-only":
            spill, sources = resources.enter_context(closing(Spill())), []
            for file, calls in zip(dialect.files, (inputs.truth, *inputs.queries), strict=True):
                sources.append(Source(calls, inputs.genome, spill, flags.output_mode != "split"))
                sources[-1].read(file.path, workers)
            vcfs = VcfOutput(folder, flags, inputs.genome, sources, dialect.limits)
        evaluation, clusters = Evaluation(flags, inputs.genome, vcfs), Clusters()
        assessor = Assessor(inputs, matching, workers, dialect)
        assessor.run([partial(measure, [evaluation, clusters])])
        notes = assessor.input_warnings(assessor.queries[0])
        for note in (*notes, *dict.fromkeys(_notes(flags, inputs, evaluation, clusters))):
            _log.warning("%s", note)
        summary = evaluation.finish(folder, running.command)
        for name in ("progress", "done"):  # Pipelines look for these.
            (folder / name).write_text("Finished successfully\n")
    return summary


def _check_template(template: PathLike) -> None:
    if os.path.isdir(template):
        remedy = "Pass -t the FASTA that the SDF was made from; `rtg sdf2fasta` can recover it"
        raise InputError("this is a folder, and varmatch cannot read an SDF", remedy, template)


def _matching(flags: Vcfeval) -> Matching:
    return Matching(
        modes=("UVT" if flags.alleles_only else "UGT",),
        truth_sample=flags.samples[0],
        query_sample=flags.samples[1],
        pass_only=not flags.all_records,
        filtered_truth=flags.all_records,
        skip_unusable=flags.skip_unusable,
        whole_ref=not flags.ref_overlap,
        vcfeval_rules=True,
        local_distance=flags.local_distance,
    )


@contextmanager
def _new_folder(path: PathLike) -> Iterator[Path]:
    """It appears whole or not at all."""
    target = Path(path).resolve()
    if target.exists() and (not target.is_dir() or os.listdir(target)):
        raise InputError("this exists already", "Remove it, or choose another folder", path)
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(".partial", ".varmatch-", target.parent) as scratch:
        folder = Path(scratch, "new")
        folder.mkdir()
        yield folder
        if not target.exists():
            folder.rename(target)
            return
        # It may be a mount point or someone's working folder, and so must stay.
        for name in sorted(os.listdir(folder), key="done".__eq__):
            shutil.move(folder / name, target / name)


def _notes(
    flags: Vcfeval, inputs: Inputs, evaluation: Evaluation, clusters: Clusters
) -> Iterator[str]:
    for side, calls in enumerate((inputs.truth, *inputs.queries)):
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

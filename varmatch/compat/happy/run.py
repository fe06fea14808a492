"""`happy` from end to end."""

import logging
import os
from pathlib import Path

from strata.errors import InputError
from varmatch.comparison.pipeline import run_comparison
from varmatch.compat.happy.dialect import HappyDialect
from varmatch.compat.happy.flags import Happy
from varmatch.compat.happy.inputs import read_strata
from varmatch.options import Counting, Matching, Running
from varmatch.results.result import Result
from varmatch.results.staging import Staging, with_suffix


def run_happy(flags: Happy, running: Running) -> Result:
    dialect, inputs = HappyDialect(flags), (flags.truth, flags.query, flags.reference)
    with Staging(flags.output, inputs) as staging:
        prefix = staging.prefix
        files = flags.truth, {prefix: flags.query}, flags.reference
        settings = _matching(flags), _counting(flags), running
        run_comparison(*files, *settings, dialect.sinks(), dialect)
        if not flags.write_counts:
            with_suffix(prefix, ".extended.csv").unlink()
        if not flags.write_json:
            with_suffix(prefix, ".metrics.json.gz").unlink()
        if flags.bcf:
            _write_bcf(prefix)
        staging.publish()
        result = Result(flags.output)
    for warning in result.warnings:
        logging.getLogger("varmatch").warning("%s", warning)
    return result


def _matching(flags: Happy) -> Matching:
    return Matching(
        roc=None if flags.roc == "QUAL" else flags.roc,
        pass_only=flags.pass_only,
        filtered_truth=flags.filtered_truth,
        skip_unusable=flags.skip_unusable,
        decompose=flags.splits,
        local_distance=flags.local_distance,
    )


def _counting(flags: Happy) -> Counting:
    listed = read_strata(flags.stratification) if flags.stratification else {}
    return Counting(
        confident=flags.confident,
        strata=listed | dict(flags.strata),
        sub_strata=True,
        roc_regions=[name for name in flags.roc_regions if name != "*"],
        roc_delta=flags.roc_delta,
        ci_alpha=flags.ci_alpha if 0 < flags.ci_alpha < 1 else 0,
    )


def _write_bcf(prefix: Path) -> None:

    import pysam.bcftools
    from pysam.utils import SamtoolsError

    source, target = (os.path.abspath(with_suffix(prefix, end)) for end in (".vcf.gz", ".bcf"))
    try:
        pysam.bcftools.view("--no-version", "-Ob", "-o", target, source, catch_stdout=False)
        pysam.bcftools.index(target)
    except SamtoolsError as error:
        remedy = "With --preserve-info, the inputs must declare all their INFO keys"
        raise InputError("the annotated VCF cannot be converted to BCF", remedy) from error

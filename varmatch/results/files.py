"""What follows the prefix in the name of each file that a run can have."""

import os
from pathlib import Path

RUNINFO = ".runinfo.json"
"""The mark of a finished run: it leaves first and arrives last."""
SUMMARY_CSV, EXTENDED_CSV, ROC_CSV = ".summary.csv", ".extended.csv", ".roc.all.csv.gz"
VCF, DETAILS, PAGE = ".vcf.gz", ".details.json.gz", ".html"
SEQUENCE_CSV, SV_CSV, SV_RECORDS = ".sequence.csv", ".sv.csv", ".sv.records.csv.gz"
EDITS, UNPROVEN_WINDOWS = ".sequence.stored.gz", ".sequence.unproven.bed"
CAUSES_CSV, CAUSES_JSON, IGV_BATCH = ".causes.csv", ".causes.json", ".igv.batch"
"""`diagnose` adds these to a finished run."""

DATA = (
    RUNINFO,
    SUMMARY_CSV,
    EXTENDED_CSV,
    ".metrics.json.gz",
    ROC_CSV,
    ".roc.weighted.csv.gz",
    *(
        f".roc.Locations.{kind}{filtered}.csv.gz"
        for kind in ("SNP", "INDEL")
        for filtered in ("", ".PASS", ".SEL")
    ),
    DETAILS,
    VCF,
    ".vcf.gz.tbi",
    ".vcf.gz.csi",
    ".confident.stored.bed.gz",
    ".unproven.bed",
    ".baselines.csv",
    ".modes.csv",
    ".modes.disagreements.csv",
    SEQUENCE_CSV,
    SV_CSV,
    SV_RECORDS,
    EDITS,
    UNPROVEN_WINDOWS,
)
ROC_TSV = ".roc.tsv"
EVERY_FILE = (*DATA, CAUSES_CSV, CAUSES_JSON, IGV_BATCH, PAGE, ROC_TSV)
UNCHANGED_FILES = "Give the files of one run, as they were written"
"""The remedy for files that contradict themselves or each other."""


def with_suffix(prefix: str | os.PathLike[str], suffix: str) -> Path:
    """Prefixes hold dots, which Path.with_suffix would cut at."""
    return Path(os.fspath(prefix) + suffix)

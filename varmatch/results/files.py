"""What follows the prefix in the name of each file that a run can have."""

RUNINFO = ".runinfo.json"
"""The mark of a finished run: it leaves first and arrives last."""
PAGE = ".html"

DATA = (
    RUNINFO,
    ".summary.csv",
    ".extended.csv",
    ".metrics.json.gz",
    ".roc.all.csv.gz",
    ".roc.weighted.csv.gz",
    *(
        f".roc.Locations.{kind}{filtered}.csv.gz"
        for kind in ("SNP", "INDEL")
        for filtered in ("", ".PASS", ".SEL")
    ),
    ".details.json.gz",
    ".vcf.gz",
    ".vcf.gz.tbi",
    ".vcf.gz.csi",
    ".confident.stored.bed.gz",
    ".unproven.bed",
    ".baselines.csv",
    ".modes.csv",
    ".modes.disagreements.csv",
)
EVERY_FILE = (*DATA, PAGE)

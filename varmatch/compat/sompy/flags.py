"""som.py's command line, and what it asks for."""

import argparse
import re
from collections.abc import Sequence
from itertools import accumulate, cycle, takewhile

from varmatch.compat.arguments import Parser, within
from varmatch.compat.happy.flags import Happy, add_limits, add_running

FEATURE_TABLES = [
    "generic",
    *(
        f"{caller}.{kind}"
        for caller in ("admix.strelka", "hcc.strelka", "hcc.mutect", "hcc.varscan2", "hcc.pisces")
        for kind in ("snv", "indel")
    ),
]
TUMOUR_FEATURES = ("T_AF", "T_ALT_RATE")
"""som.py's names for the allele fraction that it works out from the query."""
USUAL_TRUTH_FEATURE = "I.T_ALT_RATE"


def parse(words: Sequence[str]) -> Happy:
    own = Parser("sompy", "Compare somatic calls with a truth set, with som.py's flags.")
    own.add_argument("truth", help="a VCF or BCF")
    own.add_argument("query", help="a VCF or BCF")
    own.add_argument("-o", "--output", required=True, metavar="PREFIX")
    for add_flags in (add_running, add_limits, _records, _regions, _tables):
        add_flags(own)
    flags = own.parse_args(words, Happy())
    if (flags.bin_afs or flags.happy_stats) and not flags.feature_table:
        own.error("--bin-afs and --happy-stats need --feature-table.")
    if (flags.count_filtered_fn or flags.happy_stats) and not flags.include_nonpass:
        own.error("--count-filtered-fn and --happy-stats need --include-nonpass.")
    return flags


def _records(own: Parser) -> None:
    own.flag("-P", "--include-nonpass", help="keep filtered calls")
    own.flag("--normalize-truth", help="leave out duplicate truth records")
    own.flag("--normalize-query", help="leave out duplicate calls")
    own.flag("-N", "--normalize-all", help="both")
    own.skip_unusable()
    for side in ("truth", "query"):
        own.ignore(
            *(f"--{way}-{side}" for way in ("fixchr", "fix-chr", "no-fixchr")), takes_value=False
        )
    own.ignore("--continue", "--no-order-check", takes_value=False)
    own.ignore("--bam")


def _regions(own: Parser) -> None:
    add = own.add_argument
    add("-f", "--false-positives", metavar="BED", help="an unmatched call here is always an FP")
    words = "an unmatched call here is ambiguous; repeatable"
    add("-a", "--ambiguous", action="append", default=[], metavar="BED", help=words)
    for name, words in {
        "count-unk": "an unmatched call anywhere else is unknown, and not an FP",
        "ambi-fp": "ambiguous regions with fp in their fifth column are FP regions",
    }.items():
        own.flag(f"--{name}", help=words)
        add(f"--no-{name}", dest=name.replace("-", "_"), action="store_false", help="the default")
    add("--fp-region-size", type=_size, metavar="BASES", help="for fp.rate (default: auto)")
    remedy = "The feature table tags the ambiguous calls"
    own.refuse("-e", "--explain_ambiguous", remedy=remedy)


def _tables(own: Parser) -> None:
    add = own.add_argument
    add("--feature-table", choices=FEATURE_TABLES, metavar="NAME", help="write features.csv")
    own.flag("--happy-stats", help="write summary.csv, and with --bin-afs extended.csv")
    own.flag("--bin-afs", help="add rows for bins of the allele fraction")
    words = "the bins' widths, used in turn (default: 0.2)"
    add("--af-binsize", dest="edges", type=_edges, default="0.2", metavar="X[,X]", help=words)
    words = "bins TPs and FNs: I.KEY of the truth, or the query's T_AF (default: %(default)s)"
    add("--af-truth", type=_feature, default=USUAL_TRUTH_FEATURE, metavar="FEATURE", help=words)
    words = "bins the other calls: T_AF or I.KEY (default: %(default)s)"
    add("--af-query", type=_feature, default=TUMOUR_FEATURES[0], metavar="FEATURE", help=words)
    own.flag("-FN", "--count-filtered-fn", help="add columns for the filtered calls")
    add("--ci-level", type=within(float, 1e-9, 1 - 1e-9), default=0.95, help="default: 0.95")
    own.refuse("--roc", remedy="Use varmatch compare --somatic --roc FIELD")


def _size(text: str) -> int | None:
    return None if text == "auto" else within(int, 0)(text)


def _edges(text: str) -> list[float]:
    """Summed in floating point as in som.py, so that 0.3 is still below 0.1 + 0.1 + 0.1."""
    widths = list(map(within(float, 1e-4), text.split(",")))
    starts = takewhile(lambda start: start < 1 - 1e-9, accumulate(cycle(widths), initial=0.0))
    return [*starts, 1.00000001]


def _feature(text: str) -> str:
    if text not in TUMOUR_FEATURES and not re.fullmatch(r"I\.[\w.+-]+", text):
        raise argparse.ArgumentTypeError("give T_AF, or I.KEY for an INFO field")
    return text

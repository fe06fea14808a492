"""hap.py's command line, and the groups of flags that its companions share."""

import argparse
import os
import re
from collections.abc import Sequence

from varmatch.compat.arguments import Parser, commas, distance, named_path, within

GENOTYPES = {"half": "./1", "hemi": "1", "het": "0/1", "hom": "1/1"}
"""The GT behind each value of --set-gt but `first`."""


class Happy(argparse.Namespace):
    """Has an attribute for each flag below."""

    @property
    def splits(self) -> bool:
        """Setting the genotypes turns decomposition off, unless it is asked for."""
        return self.set_gt is None if self.decompose is None else bool(self.decompose)


def parse(words: Sequence[str]) -> Happy:
    own = Parser("happy", "Compare a query with a truth set, with hap.py's flags and defaults.")
    own.add_argument("truth", help="a VCF or BCF")
    own.add_argument("query", help="a VCF or BCF")
    for add_flags in (add_running, add_limits, add_preprocessing, _sides, _engines, add_counting):
        add_flags(own)
    words_on = "widen the confident regions over the truth records that start inside"
    on, off = ["--adjust-conf-regions"], ["--no-adjust-conf-regions"]
    _switch(own, "adjust_confident", on, off, words_on)
    own.ignore("-V", "--write-vcf", takes_value=False)
    return own.parse_args(words, Happy())


def _switch(own: Parser, dest: str, on: list[str], off: list[str], words: str) -> None:
    own.flag(*on, dest=dest, default=True, help=f"{words} (default)")
    own.add_argument(*off, dest=dest, action="store_false", help="do not")


def add_running(own: Parser) -> None:
    add = own.add_argument
    known = filter(os.path.exists, (os.environ.get(name, "") for name in ("HG19", "HGREF")))
    fasta = next(known, None)
    add("-r", "--reference", default=fasta, required=not fasta, help="default: $HG19 or $HGREF")
    add("--threads", type=within(int, 1), metavar="N", help="default: every CPU it may use")
    add("--logfile", metavar="FILE", help="write warnings here instead of to stderr")
    own.flag("--verbose", help="print more")
    own.flag("--quiet", help="print nothing but errors")
    own.ignore("--scratch-prefix")
    own.ignore("--keep-scratch", takes_value=False)
    own.ignore("--force-interactive", takes_value=False)


def add_limits(own: Parser) -> None:
    add = own.add_argument
    add("-l", "--location", dest="locations", help="keep records whose POS is in chr1,chr2:5-90")
    add("-R", "--restrict-regions", metavar="BED", help="keep records whose REF overlaps these")
    add("-T", "--target-regions", metavar="BED", help="keep records whose POS is in these")


def add_preprocessing(own: Parser) -> None:
    add = own.add_argument
    own.flag("--pass-only", help="leave out filtered calls")
    add(
        "--filters-only",
        type=commas,
        default=[],
        metavar="NAMES",
        help="leave out calls that have no filters but these",
    )
    _switch(own, "leftshift", ["-L", "--leftshift"], ["--no-leftshift"], "left-align indels")
    _switch(own, "decompose", ["--decompose"], ["-D", "--no-decompose"], "split complex records")
    own.set_defaults(decompose=None)
    own.flag("--bcftools-norm", help="left-align, and leave out duplicate calls")
    _switch(own, "fixchr", ["--fixchr"], ["--no-fixchr"], "take 1 for chr1 and the reverse")
    add("--set-gt", choices=[*GENOTYPES, "first"], help="give every ALT this GT")
    add("--somatic", dest="set_gt", action="store_const", const="half", help="--set-gt half")
    own.flag("--filter-nonref", help="leave out records whose GT uses <NON_REF>")
    own.flag("--convert-gvcf-to-vcf", dest="gvcf_both", help="the same, for a gVCF")


def _sides(own: Parser) -> None:
    own.flag("--convert-gvcf-truth", dest="gvcf_truth", help="the same, for the truth alone")
    own.flag("--convert-gvcf-query", dest="gvcf_query", help="the same, for the query alone")
    own.flag("--preprocess-truth", help="treat the truth as the query is treated")
    own.flag("--usefiltered-truth", dest="filtered_truth", help="keep filtered truth records")
    own.skip_unusable()
    own.ignore("--gender")
    own.ignore("--preprocessing-window-size")


def _engines(own: Parser) -> None:
    add = own.add_argument
    add("--engine", choices=["xcmp", "vcfeval"], default="xcmp", help="both use one matcher")
    add(
        "-w",
        "--window-size",
        dest="window",
        type=distance,
        default=50,
        help="the gap between xcmp's superloci, for TS_boundary and TS_contained",
    )
    add(
        "--scmp-distance",
        "--lose-match-distance",
        dest="local_distance",
        type=distance,
        default=30,
        metavar="BASES",
        help="how near a call must be to count in FP.al",
    )
    own.ignore("--xcmp-enumeration-threshold")
    own.ignore("--xcmp-expand-hapblocks")
    own.ignore("--engine-vcfeval-path")
    own.ignore("--engine-vcfeval-template")
    own.refuse("--unhappy", "--no-haplotype-comparison", remedy="Use varmatch compare --baselines")


def add_counting(own: Parser) -> None:
    add = own.add_argument
    add("-o", "--report-prefix", dest="output", required=True, metavar="PREFIX")
    add("-f", "--false-positives", dest="confident", metavar="BED", help="the confident regions")
    add("--stratification", metavar="TSV", help="a manifest of strata: name, tab, BED file")
    add(
        "--stratification-region",
        dest="strata",
        action="append",
        default=[],
        type=named_path(":"),
        metavar="NAME:BED",
        help="one more stratum; repeatable",
    )
    own.ignore("--stratification-fixchr", takes_value=False)
    add("--roc", default="QUAL", metavar="FIELD", help="the score: QUAL, INFO.X, FORMAT.X or X")
    add("--no-roc", dest="curves", action="store_false", help="write no threshold rows")
    add("--roc-regions", action="append", default=[], metavar="STRATUM", help="add its curves")
    add("--roc-filter", type=_filters, default=[], metavar="NAMES", help="SEL rows overlook these")
    add("--roc-delta", type=within(float, 0), default=0.5, help="the gap between thresholds")
    add("--ci-alpha", type=float, default=0.0, help="add intervals, such as 0.05")
    own.flag("--preserve-info", help="keep the inputs' INFO in the annotated VCF")
    _switch(own, "write_counts", ["-X", "--write-counts"], ["--no-write-counts"], "extended.csv")
    add("--no-json", dest="write_json", action="store_false", help="write no metrics.json.gz")
    own.flag("--bcf", help="also write the annotated calls as BCF")
    own.ignore("-t", "--type")
    own.refuse("--output-vtc", remedy="FORMAT/BI and BVT give each record's type")


def _filters(text: str) -> list[str]:
    return re.findall("[^ ;,]+", text)

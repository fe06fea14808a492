"""vcfeval's command line, and what it asks for."""

import argparse
import re
from collections.abc import Sequence

from strata.io.fasta import Reference
from varmatch.compat.arguments import Parser, commas, distance, named_path, within
from varmatch.options import MAX_PLOIDY
from varmatch.vcf.header import EVERY_ALT

OUTPUT_MODES = ("split", "annotate", "combine", "ga4gh", "roc-only")
ZYGOSITIES, TYPES = ("hom", "het"), ("snp", "non-snp", "mnp", "indel")
SUBSETS = ZYGOSITIES + TYPES
_SETTING = "--XXcom.rtg.vcf.eval."


class Vcfeval(argparse.Namespace):
    """Has an attribute for each flag below."""

    @property
    def ploidy(self) -> int:
        """Of the matching. Squashed calls are matched alike whatever their own."""
        return 2 if self.squash_ploidy else int(self.sample_ploidy)

    @property
    def location(self) -> str | None:
        """--region, in the form of our locations."""
        return self.region and _location(self.region, self.template)

    @property
    def reports_common_alleles(self) -> bool:
        """Whether a right allele with a wrong genotype is told from other errors."""
        usual = self.output_mode != "split"
        return not self.squash_ploidy and (usual if self.second_pass is None else self.second_pass)


def parse(words: Sequence[str]) -> Vcfeval:
    own = Parser("vcfeval", "Compare calls with a baseline, with vcfeval's flags and defaults.")
    for add_flags in (_files, _matching, _reporting):
        add_flags(own)
    flags = own.parse_args([word for word in words if not word.startswith("RTG_MEM=")], Vcfeval())
    if flags.ploidy > MAX_PLOIDY:
        own.error(f"--sample-ploidy is at most {MAX_PLOIDY}, unless --squash-ploidy is given.")
    if flags.ploidy != 2 and EVERY_ALT in flags.samples:
        own.error("The sample ALT needs a --sample-ploidy of 2, or --squash-ploidy.")
    if EVERY_ALT in flags.samples and flags.output_mode in ("combine", "ga4gh"):
        own.error(f"--output-mode {flags.output_mode} needs genotypes, which ALT has not.")
    return flags


def _files(own: Parser) -> None:
    add = own.add_argument
    add("-b", "--baseline", required=True, metavar="VCF")
    add("-c", "--calls", required=True, metavar="VCF")
    add("-t", "--template", required=True, metavar="SDF", help="the reference: SDF or FASTA")
    add("-o", "--output", required=True, metavar="DIR", help="a new or empty folder")
    add("--region", help="read only records that overlap chr1 or chr1:1000-2000")
    add("--bed-regions", metavar="BED", help="read only records that overlap these")
    add("-e", "--evaluation-regions", metavar="BED", help="match everywhere, and count only here")
    add("-T", "--threads", type=within(int, 1), metavar="N", help="default: every CPU it may use")
    add("-Z", "--no-gzip", dest="gzip", action="store_false", help="write plain text")


def _matching(own: Parser) -> None:
    add = own.add_argument
    add(
        "--sample",
        dest="samples",
        type=_samples,
        default=(None, None),
        metavar="NAME[,NAME]",
        help="of both files, or of the baseline and the calls; ALT takes every ALT",
    )
    own.flag("--all-records", help="keep filtered records")
    own.skip_unusable()
    own.flag("--squash-ploidy", help="match alleles, whatever the zygosity")
    own.flag("--ref-overlap", help="let records overlap where they leave the reference as it is")
    own.flag("--decompose", help="first split the complex records of both files")
    add(
        "--sample-ploidy",
        type=within(int, 1),
        default=2,
        metavar="N",
        help="of every GT (default: 2)",
    )
    add(
        "--Xmax-length",
        dest="max_length",
        type=int,
        default=1000,
        metavar="BASES",
        help="skip records with a longer allele; -1 for varmatch's own limit (default: 1000)",
    )
    add(
        "--Xloose-match-distance",
        dest="local_distance",
        type=distance,
        default=30,
        metavar="BASES",
        help="for BK=lm in ga4gh mode (default: 30)",
    )
    add("--Xtwo-pass", dest="second_pass", type=_boolean, metavar="BOOL", help="report FP_CA")
    own.refuse("--Xobey-phase", remedy="Phase never constrains a match; see phasing.txt")
    own.ignore(f"{_SETTING}max-paths")
    own.ignore(f"{_SETTING}max-iterations")


def _reporting(own: Parser) -> None:
    add = own.add_argument
    add("-m", "--output-mode", type=str.lower, choices=OUTPUT_MODES, default="split")
    add("--no-roc", dest="curves", action="store_false", help="write no ROC files")
    add(
        "-f",
        "--vcf-score-field",
        dest="score_field",
        type=_score_field,
        default="GQ",
        metavar="FIELD",
        help="QUAL, INFO.X, FORMAT.X, or X of FORMAT (default: GQ)",
    )
    orders = ("descending", "ascending")
    add("-O", "--sort-order", type=str.lower, choices=orders, default=orders[0], help="best first")
    add(
        "--roc-subset",
        dest="roc_subsets",
        action="extend",
        type=_subsets,
        default=[],
        metavar="NAMES",
        help=f"write ROC files for some of: {', '.join(SUBSETS)}",
    )
    add(
        "--roc-regions",
        action="append",
        type=named_path("="),
        default=[],
        metavar="LABEL=BED",
        help="write a ROC file for the calls that overlap these; repeatable",
    )
    own.flag("--roc-cross-join", help="write ROC files for each region, zygosity and type together")
    add(
        f"{_SETTING}roc-subset-rescale",
        dest="rescale_regions",
        type=_boolean,
        default=False,
        metavar="BOOL",
        help="give the ROC files of regions their own baseline, and so rates",
    )
    criteria = own.add_mutually_exclusive_group()
    for name in ("precision", "sensitivity"):
        words = f"summarize at this {name}, not at the best F-measure"
        criteria.add_argument(f"--at-{name}", type=within(float, 0, 1), metavar="X", help=words)
    # This prefix is in use from before --at-score made it ambiguous.
    hidden = argparse.SUPPRESS
    criteria.add_argument("--at-s", dest="at_sensitivity", type=within(float, 0, 1), help=hidden)
    criteria.add_argument("--at-score", type=float, metavar="X", help="summarize at this score")
    own.refuse("--roc-expr", remedy="Select the records with bcftools first")
    own.refuse("--Xslope-files", remedy="The ROC files hold the points")


def _samples(text: str) -> tuple[str, str]:
    names = text.split(",")
    if len(names) > 2 or not all(names):
        raise argparse.ArgumentTypeError("give one name, or two with a comma between")
    return names[0], names[-1]


def _location(region: str, template: str) -> str:
    """The last colon ends the name, and a lone start has no end. A list is in our form already."""
    name, colon, place = region.rpartition(":")
    found = re.fullmatch(r"(\d+)(?:([-+~])(\d*))?", place.replace(",", ""))
    if not colon or not name or "," in name or (place and not found):
        return region
    if found and not found[2]:
        with Reference(template) as reference:
            if region in reference.names:  # Such as HLA-A*01:01:01:01.
                return region
    name = f"{{{name}}}" if ":" in name and name[0] != "{" else name
    if not found or not found[3]:
        return f"{name}:{found[1]}-" if found else name
    start, other = int(found[1]), int(found[3])
    end = other if found[2] == "-" else start + other - 1
    return f"{name}:{max(start - other, 1) if found[2] == '~' else start}-{end}"


def _score_field(text: str) -> str:
    """As QUAL, INFO.X or FORMAT.X."""
    found = re.fullmatch(r"(INFO|FORMAT|DERIVED|EXPR)[.=](.+)", text, re.IGNORECASE)
    if found and found[1].upper() in ("DERIVED", "EXPR"):
        raise argparse.ArgumentTypeError("derived fields and expressions are not supported")
    if found:
        return f"{found[1].upper()}.{found[2]}"
    return text if text == "QUAL" else f"FORMAT.{text}"


def _subsets(text: str) -> list[str]:
    names = commas(text.lower().replace("_", "-"))
    if not set(names) <= set(SUBSETS):
        raise argparse.ArgumentTypeError(f"choose from {', '.join(SUBSETS)}")
    return names


def _boolean(text: str) -> bool:
    for value, words in ((True, "true yes y t 1 on"), (False, "false no n f 0 off")):
        if text.lower() in words.split():
            return value
    raise argparse.ArgumentTypeError("give true or false")

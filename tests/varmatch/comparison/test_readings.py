"""What holds however a caller writes its calls, on seeded samples in the styles of real ones."""

import gzip
import re
from collections import Counter
from functools import cache
from random import Random

import pandas as pd
import pytest

import varmatch
from tests.support import cases, styles
from tests.support.campaign import SCALE
from tests.support.cases import Case
from tests.support.inputs import totals
from tests.support.oracle import MODES, score
from tests.support.recount import Recount
from tests.support.replay import by_contig, matched, read_verdicts
from tests.support.spellings import can_agree, genotype, spellings
from varmatch.cli import main
from varmatch.options import DEFAULT_BUDGET

SEEDS = range(400)
# A case with redundant records uses up any budget, which takes seconds at the default one.
AMPLE = DEFAULT_BUDGET if SCALE > 1 else 300_000
STAND_INS = (
    "happy",
    "happy -D --no-leftshift",
    "vcfeval --ref-overlap",
    "vcfeval --ref-overlap --decompose",
)
SQUASHED = "vcfeval --ref-overlap --squash-ploidy"


@cache
def seeded(make):
    return cases.seeded(make, SEEDS)


def compare(folder, pairs, budget=AMPLE, **options):
    paths = cases.write_cases(folder, pairs)
    return varmatch.compare(*paths, budget=budget, ci_alpha=0, **options)


def verdicts_of(run):
    return read_verdicts(run.path(".vcf.gz"))


def stand_in(folder, pairs, command):
    """The verdicts of `happy` or `vcfeval`, with the flags that follow the name."""
    truth, query, reference = cases.write_cases(folder, pairs)
    name, *flags = command.split()
    if name == "happy":
        words, output = [truth, query, "-r", reference], "out.vcf.gz"
    else:
        words = ["-b", truth, "-c", query, "-t", reference, "--all-records", "-m", "ga4gh"]
        words, output = [*words, "--no-roc"], "out/output.vcf.gz"
    assert main([name, *map(str, words), "-o", str(folder / "out"), *flags]) == 0
    return [own for own in read_verdicts(folder / output) if "BD" in own.sample]


def assert_none(pairs, names):
    """Shows the smallest of the cases that failed."""
    failed = sorted(names, key=lambda name: (len(pairs[name].truth + pairs[name].query), name))
    assert not failed, f"{len(failed)} cases, such as {failed[0]}: {pairs[failed[0]]}"


def assert_no_errors(pairs, verdicts):
    assert len({(own.contig, own.side) for own in verdicts}) == 2 * len(pairs)
    assert_none(pairs, {own.contig for own in verdicts if not own.is_tp})


@pytest.mark.parametrize("style", styles.EXACT_STYLES)
def test_a_style_spells_its_sample(style):
    for random in map(Random, SEEDS):
        sample = styles.random_sample(random)
        assert sample.haplotypes in spellings(sample.reference, style(random, sample))


def test_the_two_ways_to_compare_spellings_agree():
    small = (seeded(cases.spoiled) | seeded(cases.rewritten)).values()
    answers = {(styles.same_calls(case), can_agree(case.reference, case[1:])) for case in small}
    assert answers == {(True, True), (False, False)}


# 1. The score is at least that of pairing identical records.


def identical(case, mode):
    """The records that both sides have, whatever their phase or, in allele modes, zygosity."""

    def plainly(record):
        alleles = genotype(record) if mode[1] == "G" else {*genotype(record)} - {0}
        return (*record[:3], *sorted(alleles))

    if mode[0] == "E":  # Zygosity changes a record's cost, so only equal costs are paired.
        mode = "EG"
    records = {plainly(own): own for own in case.truth}
    truth, query = (Counter(map(plainly, side)) for side in (case.truth, case.query))
    return [records[key] for key in (truth & query).elements()]


def below_floor(pairs, verdicts, mode):
    found = by_contig(verdicts)
    return [
        name
        for name, case in pairs.items()
        if score(mode, *matched(found[name]))[0] < score(mode, *[identical(case, mode)] * 2)[0]
    ]


def untidy_or_crowded(random):
    return random.choice([styles.untidy] * 4 + [cases.crowded, cases.duplicated])(random)


@pytest.mark.parametrize("budget", [0, 40, 2000, AMPLE])
@pytest.mark.parametrize("mode", MODES)
def test_the_score_is_at_least_that_of_identical_records(tmp_path, mode, budget):
    pairs = seeded(untidy_or_crowded)
    assert sum(bool(identical(case, mode)) for case in pairs.values()) > len(pairs) / 2
    run = compare(tmp_path, pairs, mode=mode, budget=budget)
    assert_none(pairs, below_floor(pairs, verdicts_of(run), mode))


@pytest.mark.parametrize("mode", [mode for mode in MODES if mode[2] == "B"])
def test_decomposing_keeps_the_truths_score_above_that_floor(tmp_path, mode):
    """It takes a search to match pieces with a whole record, and the query's score is theirs."""
    pairs = seeded(untidy_or_crowded)
    run = compare(tmp_path, pairs, mode=mode, decompose=True)
    assert_none(pairs, below_floor(pairs, verdicts_of(run), mode))


@pytest.mark.parametrize("budget", [0, 2000])
@pytest.mark.parametrize("mode", ["UGT", "UVT"])
def test_a_pile_of_insertions_keeps_its_identical_records(tmp_path, mode, budget):
    random = Random(1)
    texts = sorted({cases.bases(random, 12) for _ in range(900)})
    records = [f"4 T T{text} 0/1" for text in random.sample(texts, 600)]
    pile = {"pile": cases.case_of("GATTACA", records[:400], records[200:])}
    assert totals(compare(tmp_path, pile, mode=mode, budget=budget)) == (200, 200, 200, 200)


# 2. A call set has no errors against itself, or against its padded, trimmed or split forms.


def itself(random):
    sample = styles.random_sample(random)
    records = [own._replace(filter="PASS") for own in styles.written(random, sample)]
    return Case(sample.reference, records, random.sample(records, len(records)))


def only(pairs, wanted):
    """The cases in which every record is wanted."""
    return {name: own for name, own in pairs.items() if all(map(wanted, own.truth + own.query))}


def is_diploid(record):
    return len(genotype(record)) == 2


@pytest.mark.parametrize(("budget", "decompose"), [(0, False), (AMPLE, False), (AMPLE, True)])
@pytest.mark.parametrize("mode", MODES)
def test_a_call_set_matches_itself(tmp_path, mode, budget, decompose):
    run = compare(tmp_path, seeded(itself), mode=mode, budget=budget, decompose=decompose)
    assert_no_errors(seeded(itself), verdicts_of(run))


@pytest.mark.parametrize("command", [*STAND_INS, SQUASHED])
def test_a_call_set_matches_itself_in_the_stand_ins(tmp_path, command):
    assert_no_errors(seeded(itself), stand_in(tmp_path, seeded(itself), command))


@pytest.mark.parametrize("decompose", [False, True])
@pytest.mark.parametrize("mode", MODES)
def test_a_call_set_matches_its_forms(tmp_path, mode, decompose):
    pairs = seeded(styles.reformed)
    assert_no_errors(pairs, verdicts_of(compare(tmp_path, pairs, mode=mode, decompose=decompose)))


@pytest.mark.parametrize("decompose", [False, True])
@pytest.mark.parametrize("mode", [mode for mode in MODES if mode[1] == "G"])
def test_two_callers_of_one_sample_agree(tmp_path, mode, decompose):
    pairs = seeded(styles.restyled)
    assert_no_errors(pairs, verdicts_of(compare(tmp_path, pairs, mode=mode, decompose=decompose)))


@pytest.mark.parametrize("make", [styles.reformed, styles.restyled])
@pytest.mark.parametrize("command", STAND_INS)
def test_forms_and_styles_match_in_the_stand_ins(tmp_path, command, make):
    """vcfeval reads every haploid call as homozygous."""
    pairs = only(seeded(make), lambda record: "happy" in command or is_diploid(record))
    assert_no_errors(pairs, stand_in(tmp_path, pairs, command))


def test_padding_does_not_matter_when_ploidy_is_squashed(tmp_path):
    """A record gives one ALT there, so splitting does."""
    pairs = only(seeded(styles.reformed), lambda record: "," not in record.alt)
    assert_no_errors(pairs, stand_in(tmp_path, pairs, SQUASHED))


# 3. A filtered or duplicate record never costs a right, passing, higher-scoring call its match.


def rivals(random):
    """Right calls that score 50, beside lower ones that say it again, or say something else."""
    sample = styles.random_sample(random)
    truth, right = (random.choice(styles.EXACT_STYLES)(random, sample) for _ in "tq")
    others = styles.written(random, sample) + random.choice([[], truth, right])
    others = styles.reject(random, sample.reference, others)
    query = right + others
    return Case(sample.reference, truth, random.sample(query, len(query)))


def with_calls(pairs, change):
    """The cases with each call changed, or dropped if `change` gives None."""
    return {
        name: case._replace(query=[new for own in case.query if (new := change(own))])
        for name, case in pairs.items()
    }


def failing_if_low(call):
    return call._replace(filter="low") if call.qual < 50 else call


def passing_tps(run, threshold="*"):
    """Truth and query TPs of each case, so that no case's gain can hide another's loss."""
    row, verdicts = {"Filter": "PASS", "QQ": threshold}, verdicts_of(run)
    recount, counts = Recount(verdicts), {own.contig: [0, 0] for own in verdicts}
    for own in verdicts:
        counts[own.contig][own.side] += recount.is_found(own, row)
    tps = pd.DataFrame.from_dict(counts, orient="index")
    assert tuple(tps.sum()) == reported_tps(run, threshold)
    return tps


def reported_tps(run, threshold):
    if threshold == "*":
        return totals(run, "PASS")[:2]
    curves = run.curves.query("Subtype == '*' and Filter == 'PASS' and Type != '*'")
    return tuple(curves[curves["QQ"].astype(float) == threshold][["TRUTH.TP", "QUERY.TP"]].sum())


def fewer(found, least):
    return least.index[(found < least).any(axis=1)]


def fewer_in_all(found, least):
    return least.index[found.sum(axis=1) < least.sum(axis=1)]


def first(pairs, count=100):
    return dict(list(pairs.items())[:count])


@pytest.mark.parametrize(
    ("mode", "decompose"),
    [(mode, False) for mode in MODES] + [(mode, True) for mode in MODES if mode[1] == "G"],
)
def test_filtered_rivals_leave_the_pass_rows_of_right_calls_alone(tmp_path, mode, decompose):
    pairs = with_calls(seeded(rivals), failing_if_low)
    options = {"mode": mode, "decompose": decompose}
    alone = totals(compare(tmp_path, pairs, pass_only=True, **options))
    found = totals(compare(tmp_path, pairs, **options), "PASS")
    assert found[2] <= alone[2] and found[3] <= alone[3]
    assert mode[1] == "V" or found[2:] == (0, 0)


@pytest.mark.parametrize("mode", MODES)
def test_pass_rows_have_the_matches_of_passing_calls_alone(tmp_path, mode):
    pairs = first(seeded(rivals), 200) | first(seeded(styles.untidy), 200)
    alone = passing_tps(compare(tmp_path, pairs, mode=mode, pass_only=True))
    found = passing_tps(compare(tmp_path, pairs, mode=mode))
    assert_none(pairs, fewer(found, alone))


@pytest.mark.parametrize("mode", MODES)
def test_a_point_on_a_curve_has_the_matches_of_its_calls_alone(tmp_path, mode):
    pairs = first(seeded(rivals), 200)
    run = compare(tmp_path, pairs, mode=mode, budget=16 * AMPLE)  # Its thresholds share that.
    for threshold in (50, 3):
        kept = with_calls(pairs, lambda own, least=threshold: own if own.qual >= least else None)
        alone = passing_tps(compare(tmp_path, kept, mode=mode, pass_only=True))
        # At 3 there are rivals left, and matchings of one edit distance can trade a side's TPs.
        lost = fewer_in_all if mode[0] == "E" and threshold == 3 else fewer
        assert_none(pairs, lost(passing_tps(run, threshold), alone))


@pytest.mark.parametrize("flags", [[], ["-D", "--no-leftshift"]])
def test_filtered_rivals_cost_nothing_in_happy(tmp_path, flags):
    pairs = with_calls(seeded(rivals), failing_if_low)
    stand_in(tmp_path, pairs, " ".join(["happy", *flags]))
    assert totals(varmatch.load(tmp_path / "out"), "PASS")[2:] == (0, 0)


# 4. One unusable record never stops a run. It is skipped, counted and named with its line.

UNUSABLE = {
    "polyploid": {"gt": "0/0/0/1"},
    "no such allele": {"gt": "0/7"},
    "slash in ALT": {"alt": "A/C"},
    "slash in REF": {"ref": "A/C"},
    "dash": {"alt": "-"},
    "symbolic": {"alt": "<DUP:TANDEM>"},
    "breakend": {"alt": "G]other:7]"},
    "other REF": {"ref": "GATTACAGATTACA"},
    "past the end": {"pos": 9999},
}


def with_unusable(random, pairs, side, changes):
    """The cases with one more record, and that record's line as it is written."""
    name = random.choice(list(pairs))
    case = pairs[name]
    record = random.choice(case[1 + side])._replace(alt="GATC", gt="0/1")._replace(**changes)
    sides = [own + [record] * (number == side) for number, own in enumerate(case[1:])]
    return pairs | {name: Case(case.reference, *sides)}, cases.lines(name, [record])[0]


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("kind", UNUSABLE)
def test_an_unusable_record_is_skipped_counted_and_named(tmp_path, kind, side):
    random, name = Random(f"{kind}{side}"), ("truth", "query")[side]
    modes = [mode for mode in MODES if mode[1] == "G" or kind != "polyploid"]
    options = {"mode": random.choice(modes), "decompose": random.random() < 0.5}
    pairs = first(seeded(styles.restyled))
    clean = compare(tmp_path, pairs, **options)
    spoilt, line = with_unusable(random, pairs, side, UNUSABLE[kind])
    run = compare(tmp_path, spoilt, **options)
    assert verdicts_of(run) == verdicts_of(clean)
    skipped = (sum(own.runinfo[name]["skipped"].values()) for own in (run, clean))
    assert next(skipped) == next(skipped) + 1
    number = (tmp_path / f"{name}.vcf").read_text().splitlines().index(line) + 1
    assert any(re.search(rf"(line |:){number}\b", text) for text in run.warnings), run.warnings


@pytest.fixture(scope="module", params=["happy", "vcfeval --ref-overlap"])
def unspoilt(request, tmp_path_factory):
    """A command, its cases and its verdicts."""
    pairs = first(only(seeded(styles.restyled), is_diploid))
    return request.param, pairs, stand_in(tmp_path_factory.mktemp("unspoilt"), pairs, request.param)


@pytest.mark.parametrize("kind", UNUSABLE)
def test_an_unusable_record_does_not_stop_a_stand_in(tmp_path, unspoilt, kind):
    command, pairs, expected = unspoilt
    spoilt, _ = with_unusable(Random(kind), pairs, 1, UNUSABLE[kind])
    verdicts = stand_in(tmp_path, spoilt, command)
    assessed = [own for own in verdicts if own.sample["BD"] != "N"]
    assert assessed == expected


@pytest.mark.parametrize("kind", ["slash in ALT", "no such allele", "polyploid", "other REF"])
def test_a_file_of_mostly_unusable_records_is_refused(tmp_path, kind):
    random = Random(kind)
    pairs = with_calls(
        first(seeded(styles.restyled)),
        lambda own: own._replace(**UNUSABLE[kind]) if random.random() < 0.8 else own,
    )
    with pytest.raises(varmatch.InputError):
        compare(tmp_path, pairs)


@pytest.mark.parametrize("seed", range(4))
def test_damage_is_still_refused(tmp_path, seed):
    truth, query, reference = cases.write_cases(tmp_path, first(seeded(styles.restyled)))
    text = query.read_bytes()
    packed, cut = gzip.compress(text), Random(seed).randrange(len(text) // 2, len(text) - 99)
    last_tab = text.index(b"\tPASS\t", cut)
    for damaged in (packed[: cut % len(packed)], text[:last_tab], text[:cut] + b"\0" + text[cut:]):
        query.write_bytes(damaged)
        with pytest.raises(varmatch.InputError):
            varmatch.compare(truth, query, reference)

"""The sequence score on calls from real assemblies."""

import gzip
import random

import varmatch
from tests.support import hard
from tests.support.sequences import mutated


def test_hg002s_repeats(data):
    files = data / "sv/truth.vcf.gz", data / "sv/query.vcf.gz", data / "hg002/ref.fa.gz"
    result = varmatch.compare(*files, confident=data / "sv/regions.bed", sequence=True, ci_alpha=0)
    totals = result.runinfo["sequence"]
    assert (totals["svs"][0]["TRUTH.TP"], totals["svs"][0]["TRUTH.TOTAL"]) == (65, 66)
    assert 4300 < totals["edits"][0]["ERROR.EDITS"] <= 4567  # What the written phases give.


def plant(source, target, count):
    """Changes isolated bases inside the long insertions. Returns the copies that were changed."""
    rows = [line.split("\t") for line in gzip.decompress(source.read_bytes()).decode().splitlines()]
    places = [
        (row, at)
        for row in rows
        if row[0][0] != "#" and len(row[3]) == 1 and "," not in row[4] and len(row[4]) > 100
        for at in range(12, len(row[4]) - 12, 25)
    ]
    chosen = random.Random(0).sample(places, count)
    for row, at in chosen:
        row[4] = mutated(row[4], [at])
    target.write_text("".join("\t".join(row) + "\n" for row in rows))
    return sum(row[9][:3].count("1") for row, _ in chosen)


def test_the_mhc(data, tmp_path):
    truth, query, reference = hard.files(data / "mhc")
    planted = plant(truth, tmp_path / "planted.vcf", 200)
    queries = {"same": query, "planted": tmp_path / "planted.vcf"}
    results = varmatch.compare(truth, queries, reference, sequence=True, ci_alpha=0)
    for result, errors in zip(results.values(), (0, planted), strict=True):
        totals = result.runinfo["sequence"]
        assert totals["edits"][0]["ERROR.EDITS"] == errors
        assert totals["svs"][0]["TRUTH.FN"] == totals["svs"][0]["QUERY.FP"] == 0
        assert (totals["svs"][0]["TRUTH.TP.near"] > 10) == bool(errors)

"""Many cases in one run, held against the exhaustive solver."""

import os

import varmatch
from tests.support.cases import write_cases
from tests.support.oracle import MODES, best_scores, score
from tests.support.replay import by_contig, check_run, matched

SCALE = int(os.environ.get("VARMATCH_CASES", "1"))


class Campaign:
    def __init__(self, folder, cases, modes=MODES, ploidy=2, somatic=False):
        self.cases, self.ploidy, self.paths = cases, ploidy, write_cases(folder, cases)
        self._rules = {"ploidy": ploidy, "somatic": somatic}
        self._checked = set()
        self.best = {name: best_scores(case, modes, **self._rules) for name, case in cases.items()}

    def run(self, mode, **options):
        """The result, and each case's verdicts after a replay."""
        result = varmatch.compare(*self.paths, mode=mode, ci_alpha=0, **self._rules, **options)
        verdicts = by_contig(check_run(result, self.paths[2], self._checked))
        for name, case in self.cases.items():
            assert len(verdicts[name]) == len(case.truth) + len(case.query), name
        return result, verdicts

    def assert_optimal(self, mode):
        result, verdicts = self.run(mode)
        assert result.runinfo["clusters"]["unproven"] == 0
        for name, case in self.cases.items():
            found = score(mode, *matched(verdicts[name]), self.ploidy)
            assert found == self.best[name][mode], (name, case)

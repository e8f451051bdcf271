"""Verdicts hold in labs as they really are. `pytest -s` prints the manual's figures."""

import random
import time
from collections import Counter

from host_tests.conftest import LONG, SOAK, has_long_form
from host_tests.host.runs.characterise.drawn_lab import BLUNDERS, CHIPS, DrawnLab
from islbench_host.results.judge import finding, judge
from islbench_host.results.judge.wiring import Wiring

FIRST = random.randrange(10**9) if SOAK else 0


def limit(lab, check):
    """The datasheet's, as the lab has typed it. A check's own limits are never looked at."""
    accuracy, matching, shutdown, threshold = CHIPS[lab.chip][3:]
    limits = {"accuracy": accuracy, "matching": matching, "threshold": threshold}
    limits |= {"shutdown current": shutdown}
    return next((found for word, found in limits.items() if word in check.name), None)


def distance(lab, check):
    """How far the board is inside a limit, as a share of it. Outside is negative."""
    if "threshold" in check.name:  # either edge may meet it
        low, high = limit(lab, check)
        middle, half = (high + low) / 2, (high - low) / 2
        return max(1 - abs(edge - middle) / half for edge in lab.edges.values())
    return 1 - abs(lab.truth(check)) / limit(lab, check)


def score(lab, results):
    counts, wrong = Counter(), []
    for check in results.checks:
        measured = check.reading is not None and lab.truth(check) is not None
        if measured:
            counts["readings"] += 1
            counts["held"] += abs(check.reading - lab.truth(check)) <= check.uncertainty
        if limit(lab, check) is None:
            wrong += [f"{check.name} has no limit"] * (check.verdict in ("PASS", "FAIL"))
            continue
        inside = distance(lab, check) if measured or "threshold" in check.name else None
        right = None if inside is None else "PASS" if inside >= 0 else "FAIL"
        if check.verdict in ("PASS", "FAIL") and check.verdict != right:
            wrong.append(f"{check.name} is {check.verdict} at {check.shown}")
        # An OVP divider and LX may add 36 µA to the shutdown current, so "well outside" is more.
        far = -15 if "shutdown" in check.name else -0.4 if "threshold" in check.name else -1.5
        clear = inside is None or inside > 0.6 or inside < far
        if lab.good_meters and not lab.blunder and clear:
            counts["clear"] += 1
            counts["decided"] += check.verdict in ("PASS", "FAIL")
    failed = any(check.verdict == "FAIL" for check in results.checks)
    if results.verdict == "FAIL" and not failed:  # no board here has a fault
        wrong.append(f"the run is FAIL: {results.status} {results.faults}")
    counts["missed"] += results.verdict in ("PASS", "NO VERDICT") and bool(lab.blunder)
    counts["spoilt"] += not lab.blunder and bool(results.problems or lab.refusal)
    return counts, [f"{lab.chip}, {lab.blunder}: {wrong}"] * bool(wrong)


@has_long_form
def test_verdicts_hold_and_would_not_with_half_the_uncertainty(monkeypatch):
    start, labs = time.process_time(), 1000 if LONG else 50
    counts, halved, wrong, harm = Counter(), Counter(), {}, {}
    for seed in range(FIRST, FIRST + labs):
        lab = DrawnLab(seed)
        results = lab.characterise()
        found, mistakes = score(lab, results)
        counts += found
        wrong |= dict.fromkeys([seed] * len(mistakes), mistakes)
        harm |= dict.fromkeys([seed] * len(lab.harm), lab.harm[:1])
        with monkeypatch.context() as patch:
            patch.setattr(finding, "doubt", lambda value: getattr(value, "std_dev", 0))
            halved += score(lab, judge(results))[0] if results.checks else Counter()
    print(
        f"\n{labs} labs in {time.process_time() - start:.0f} s of CPU: wrong {wrong}, harm {harm},"
        f" {dict(counts)}; with half the uncertainty, held {halved['held']}"
    )
    assert len(wrong) <= labs // 1000 and not harm and not counts["missed"]
    assert counts["held"] >= 0.95 * counts["readings"] > labs
    assert counts["decided"] >= 0.9 * counts["clear"] > labs / 3
    assert counts["spoilt"] <= labs / 100  # sound labs that were called INCOMPLETE
    assert halved["held"] < 0.95 * halved["readings"]


@has_long_form
def test_they_would_not_without_the_wiring_check(monkeypatch):
    monkeypatch.setattr(Wiring, "faults", lambda _: [])
    monkeypatch.setattr(Wiring, "confirms_iled", True)
    labs = [DrawnLab(seed, blunder=blunder) for seed, blunder in enumerate(BLUNDERS * 3 * LONG)]
    labs = labs or [DrawnLab(1, chip="ISL97672B", blunder=blunder) for blunder in BLUNDERS[:2]]
    wrong = [mistake for lab in labs for mistake in score(lab, lab.characterise())[1]]
    print(f"\nwithout the wiring check, {len(wrong)} of {len(labs)} labs with a blunder are wrong")
    assert len(wrong) > 1

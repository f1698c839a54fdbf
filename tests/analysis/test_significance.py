import math

import numpy as np
import pytest

from parallel_gwo.analysis.figures.overall import indistinct_spans
from parallel_gwo.analysis.significance import critical_difference, holm, post_hoc, rank_sum
from tests.analysis.made_up import case, table_of

pytestmark = pytest.mark.xdist_group("report")


@pytest.mark.parametrize(
    ("control", "printed"), [(range(20), "6.7956e-08"), ([0.0] * 20, "8.0065e-09")]
)
def test_separated_samples_give_the_p_values_of_luo_2015(analyse, control, printed):
    analysis = analyse(case("a", "p", control), case("b", "p", range(100, 120)))
    (test,) = analysis.table("rank_sum").itertuples()
    assert (f"{test.p:.4e}", test.a12, test.outcome) == (printed, 0.0, "worse")


def test_effect_size_counts_pairs():
    first, second = [1, 2, 2, 7], [2, 3, 5]
    wins = sum((a < b) + (a == b) / 2 for a in first for b in second)
    assert rank_sum(first, second).a12 == wins / 12


def test_identical_algorithms_tie(analyse):
    analysis = analyse(*(case(name, problem, [3.0] * 9) for name in "abc" for problem in "pq"))
    assert set(analysis.table("rank_sum")[["p", "p_holm"]].to_numpy().flat) == {1.0}
    assert set(analysis.table("friedman")["friedman_p"]) == {1.0}
    assert set(analysis.table("friedman")["mean_rank"]) == {2.0}
    assert set(analysis.table("summary")["rank"]) == {1}


def test_holm_steps_down_and_never_falls():
    # In order: 0.005 × 4, 0.01 × 3, 0.03 × 2, and 0.04 × 1 raised to the one before.
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.7]).tolist() == [1.0, 1.0]


def test_friedman_and_holm_match_a_worked_example(analyse):
    values = {"a": [1, 1, 1, 1, 2, 1], "b": [2, 2, 3, 2, 1, 2], "c": [3, 3, 2, 3, 3, 2]}
    table = analyse(*table_of(values)).table("friedman")
    # The last problem ties b and c, so the rank sums are 7, 12.5 and 16.5.
    assert table["mean_rank"].tolist() == pytest.approx([7 / 6, 12.5 / 6, 16.5 / 6])
    statistic = (12 / (6 * 3 * 4) * (7**2 + 12.5**2 + 16.5**2) - 3 * 6 * 4) / (1 - 6 / (6 * 24))
    assert table["friedman_statistic"][0] == pytest.approx(statistic)
    assert table["friedman_p"][0] == pytest.approx(math.exp(-statistic / 2))
    p = [math.erfc(gap / 6 / math.sqrt(1 / 3) / math.sqrt(2)) for gap in (5.5, 9.5)]
    assert table["p"][1:].tolist() == pytest.approx(p)
    assert table["p_holm"][1:].tolist() == pytest.approx([p[0], 2 * p[1]])


def test_post_hoc_gives_table_4_of_xu_2021():
    ranks = [8.6207, 5.1379, 8.4138, 9, 5.3793, 5.7931, 5.6897]
    ranks += [8.8966, 7.7586, 6.8621, 9.7241, 6.7586, 7.4138, 9.5517]
    printed = [0.001523, math.nan, 0.002865, 0.000439, 0.826091, 0.550924, 0.615519]
    printed += [0.000623, 0.017056, 0.116552, 0.00003, 0.140146, 0.038301, 0.000059]
    # Mean ranks over 29 problems are 29ths, which the paper rounds.
    _, p, _ = post_hoc(np.round(np.array(ranks) * 29) / 29, control=1, problems=29)
    assert p == pytest.approx(printed, abs=1e-6, nan_ok=True)


def test_friedman_with_two_algorithms(analyse):
    table = analyse(*table_of({"a": [1] * 10, "b": [2] * 8 + [0, 1]})).table("friedman")
    assert table["friedman_statistic"][0] == pytest.approx((8 - 1) ** 2 / 9)


def test_critical_difference_of_demsar_2006():
    assert critical_difference(4, 14, 0.05) == pytest.approx(1.25, abs=0.005)
    assert critical_difference(4, 14, 0.10) == pytest.approx(1.12, abs=0.005)


def test_bars_join_the_longest_runs_of_close_ranks():
    assert indistinct_spans(np.array([1.0, 1.5, 1.9, 2.6, 5.0]), 1.0) == [(0, 2), (2, 3)]

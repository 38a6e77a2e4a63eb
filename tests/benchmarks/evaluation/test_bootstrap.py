import numpy as np
import pytest

from h2gym_benchmarks.evaluation.bootstrap import Returns, Scores


def test_bootstrap_is_paired_and_as_wide_as_theory_says():
    rng = np.random.default_rng(0)
    weather, edge = rng.normal(0, 1e4, (1, 400)), rng.normal(50, 20, (1, 400))
    score = Scores({"rule": weather, "oracle": weather + 100, "mine": weather + edge}).lead("mine")
    assert score.value == pytest.approx(edge.mean())
    assert score.high - score.low == pytest.approx(2 * 1.96 * edge.std() / 20, rel=0.05)


def test_bootstrap_counts_the_spread_between_training_seeds():
    zero = np.zeros((1, 50))
    score = Scores({"rule": zero, "oracle": zero + 100, "mine": np.add(zero, [[40], [60]])}).lead(
        "mine"
    )
    assert score == pytest.approx((50, 40, 60))


def test_in_euros_a_total_holds_the_weather_and_a_lead_does_not():
    rng = np.random.default_rng(0)
    weather, edge = rng.normal(0, 1e4, (1, 400)), rng.normal(50, 20, (1, 400))
    returns = Returns({"rule": weather, "mine": weather + edge})
    for estimate, parts in ((returns.total_eur("rule"), weather), (returns.lead_eur("mine"), edge)):
        assert estimate.value == pytest.approx(parts.sum())
        assert estimate.high - estimate.low == pytest.approx(2 * 1.96 * 20 * parts.std(), rel=0.05)

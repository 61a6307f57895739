import numpy as np
import pytest
from scipy import stats

from agents.scores import bootstrap
from agents.scores.across_tasks import BenchmarkScores
from agents.scores.normalised import BEST, Run, TaskScores
from agents.scores.over_runs import interquartile_mean
from agents.scores.paired import Access
from uav_gym.config.tasks import TASK_IDS


def scores_of(ours, best=1.0, floor=0.0):
    """From our (tasks, runs, episodes) rewards, and the anchors' of each episode."""

    def runs(rewards):
        return [
            Run("", [{"reward": x} for x in row], Access("", "")) for row in np.atleast_2d(rewards)
        ]

    episodes = np.shape(ours)[2]
    anchors = {BEST: runs(best * np.ones(episodes)), "hover": runs(floor * np.ones(episodes))}
    tasks = {
        name: TaskScores(name, {"ours": runs(rewards), **anchors}, {}, {})
        for name, rewards in zip(TASK_IDS, ours, strict=False)
    }
    return BenchmarkScores(tasks, ["ours", BEST, "hover"], range(episodes), [])


def test_the_iqm_of_a_case_on_paper():
    # Sorted: -5 0.1 | 0.2 0.4 0.6 1.2 | 2 90
    matrix = np.array([[0.1, 90, 0.4, 1.2], [-5, 0.2, 2, 0.6]])
    result = scores_of(3 + 2 * matrix.T[..., None].repeat(2, axis=2), best=5, floor=3)
    np.testing.assert_allclose(result.matrices()["ours"], matrix)
    assert result.iqm("ours").mean == pytest.approx(0.6)
    assert result.score("ours", "crowds") == pytest.approx((-2.45, -5, 0.1))


@pytest.mark.parametrize("count", [1, 3, 4, 6, 7, 12, 21])
def test_the_iqm_is_scipys_trimmed_mean(count):
    scores = np.random.default_rng(count).normal(size=(5, count))
    np.testing.assert_allclose(interquartile_mean(scores), stats.trim_mean(scores, 0.25, axis=1))


def test_one_runs_interval_is_scipys_with_the_anchors_resampled_along():
    rng = np.random.default_rng(1)
    floor = rng.normal(0, 5, 50)
    best = floor + rng.uniform(0.2, 2, 50)
    ours = floor + 0.8 * (best - floor) + rng.normal(0, 0.1, 50)
    (expected,) = bootstrap.ratios((ours - floor)[:, None], (best - floor)[:, None])
    result = scores_of([[ours]] * 4, best, floor)
    assert result.score("ours", "patrol") == pytest.approx(expected, abs=2e-3)
    # The tasks share their seeds, so four copies of one tell no more than it does.
    assert result.iqm("ours") == pytest.approx(expected, abs=2e-3)
    assert np.isnan(result.iqm("ours", resample_episodes=False).low)


def test_runs_are_resampled_within_each_task_and_independently():
    matrix = np.random.default_rng(2).normal([0.2, 0.8, 1.0, 1.1], 0.2, (5, 4))
    expected = stats.bootstrap(
        matrix.T,  # Unpaired samples are strata.
        lambda *tasks, axis: stats.trim_mean(np.concatenate(tasks, axis), 0.25, axis),
        method="percentile",
        random_state=3,
    ).confidence_interval
    result = scores_of(matrix.T[..., None] + [-0.3, 0.3])
    over_runs, over_both = result.iqm("ours", resample_episodes=False), result.iqm("ours")
    assert over_runs[1:] == pytest.approx(expected, abs=0.006)
    assert over_both.low < over_runs.low - 0.1 < over_runs.high + 0.1 < over_both.high


def test_the_spread_of_runs_and_of_episodes_add_up():
    rng = np.random.default_rng(4)
    runs, episodes = rng.normal(0, 0.1, 25), rng.normal(1, 0.2, 100)
    result = scores_of([runs[:, None] + episodes])
    half = 1.96 * np.sqrt(runs.var() / 25 + episodes.var() / 100)
    for _, low, high in (result.score("ours", "crowds"), result.mean("ours", "crowds")):
        assert (high - low) / 2 == pytest.approx(half, rel=0.04)


def test_there_is_no_score_unless_the_best_baseline_is_clearly_ahead():
    result = scores_of(np.ones((4, 1, 3)), best=np.array([2, 2, -1]))
    assert np.isnan([*result.score("ours", "crowds"), *result.iqm("ours")]).all()
    assert np.isnan(interquartile_mean(np.array([0, 1, 2, np.nan])))


def test_one_episode_has_no_interval():
    mean, low, high = scores_of([[[0.2], [0.4]]]).score("ours", "crowds")
    assert mean == pytest.approx(0.3)
    assert np.isnan([low, high]).all()

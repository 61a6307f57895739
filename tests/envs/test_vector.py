import copy
import gc
import multiprocessing
import pickle
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from uav_gym import InputError
from uav_gym.envs.threads import WorkerThreads
from uav_gym.envs.vector import ThreadedVectorEnv

ID = "UAVmmWave-v0"
# Under random moves these batteries run out in different steps, some only after truncation.
UNEVEN = {"episode_steps": 4, "uavs": {"battery_j": 6000}}


def make(count=5, **kwargs):
    return gym.make_vec(ID, count, **{"scenario": "small", "config": UNEVEN} | kwargs)


def actions(envs, seed):
    rng = np.random.default_rng(seed)
    effort = np.linspace(0, 1, envs.num_envs)[:, None]
    return (effort * rng.uniform(-1, 1, envs.action_space.shape)).astype(np.float32)


def play(envs, steps=6):
    return [envs.step(actions(envs, step)) for step in range(steps)]


def same(a, b):
    return data_equivalence(a, b, exact=True)


def helpers():
    return {thread for thread in threading.enumerate() if thread.name.startswith("uav-gym")}


@pytest.mark.parametrize("threads", [1, 2, 7])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_equals_single_environments_across_resets(mode, threads):
    ours = make(threads=threads, autoreset_mode=mode)
    singles = make(vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode})
    assert isinstance(ours, ThreadedVectorEnv)
    assert ours.metadata["autoreset_mode"] is mode
    assert same(ours.reset(seed=3), singles.reset(seed=3))
    uneven = 0
    for step in range(14):
        result = ours.step(actions(ours, step))
        assert same(result, singles.step(actions(ours, step)))
        assert result[0] in ours.observation_space
        over = result[2] | result[3]
        uneven += 0 < over.sum() < len(over)
        if mode is AutoresetMode.DISABLED and over.any():
            assert same(*(envs.reset(options={"reset_mask": over}) for envs in (ours, singles)))
    assert uneven


class Parts:
    def space(self, config):
        return gym.spaces.Dict(xyz=gym.spaces.Box(0, 150, (config.uavs.count, 3), np.float64))

    def __call__(self, simulator):
        return {"xyz": simulator.fleet.xyz.copy()}


def test_batches_a_dict_observation_with_a_seed_for_each_world():
    ours, singles = (
        make(2, observation=Parts()),
        make(2, observation=Parts(), vectorization_mode="sync"),
    )
    assert same(ours.reset(seed=np.array([9, 4])), singles.reset(seed=[9, 4]))
    assert same([step[0] for step in play(ours)], [step[0] for step in play(singles)])


def test_a_refused_batch_moves_no_world():
    envs, untouched = make(), make()
    envs.reset(seed=0), untouched.reset(seed=0)
    last_is_nan = actions(envs, 0)
    last_is_nan[-1, -1] = np.nan
    for bad, cause in [(last_is_nan, "NaN"), (actions(envs, 0)[:-1], "shape"), ("up", "numbers")]:
        with pytest.raises(InputError, match=cause):
            envs.step(bad)
    for bad in [{"seed": [1, 2, 3, 4, -1]}, {"seed": [1]}, {"options": {"reset_mask": [1, 2]}}]:
        with pytest.raises(InputError, match="should be"):
            envs.reset(**bad)
    assert same(play(envs), play(untouched))


def test_a_step_needs_every_world_under_way():
    envs = make(autoreset_mode="Disabled")
    with pytest.raises(gym.error.ResetNeeded):
        envs.step(actions(envs, 0))
    envs.reset(seed=0)
    while not envs.step(actions(envs, 0))[2].any():
        pass
    before = [state.step for state in envs.get_attr("state")]
    with pytest.raises(gym.error.ResetNeeded, match="reset_mask"):
        envs.step(actions(envs, 0))
    assert [state.step for state in envs.get_attr("state")] == before


@pytest.mark.parametrize(
    ("kwargs", "cause"),
    [
        ({"threads": 0}, "threads is 0"),
        ({"threads": 1.5}, "threads is 1.5"),
        ({"count": 0}, "num_envs is 0"),
        ({"autoreset_mode": "samestep"}, "Did you mean 'SameStep'"),
        ({"render_mode": "human"}, "HumanRendering"),
    ],
)
def test_refuses_bad_arguments(kwargs, cause):
    with pytest.raises(InputError, match=cause):
        make(**kwargs)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_goes_on_as_the_original_does(clone):
    envs = make(threads=2)
    envs.reset(seed=0)
    play(envs, 3)
    twin = clone(envs)
    assert same(play(twin), play(envs))


def play_and_send(envs, pipe):
    pipe.send((play(envs), len(helpers())))
    envs.close()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_starts_threads_of_its_own():
    envs = make(threads=2)
    envs.reset(seed=0)
    play(envs, 3)
    context = multiprocessing.get_context("fork")
    here, there = context.Pipe()
    child = context.Process(target=play_and_send, args=(envs, there), daemon=True)
    child.start()
    assert here.poll(120)
    results, threads = here.recv()
    child.join(120)
    assert same(results, play(envs))
    assert (threads, child.exitcode) == (1, 0)


@pytest.mark.parametrize("closed", [True, False])
def test_threads_end_with_the_environment(closed):
    others = helpers()
    envs = make(threads=3)
    envs.reset(seed=0)
    started = helpers() - others
    assert started
    if closed:
        envs.close()
    else:
        del envs
        gc.collect()
        for thread in started:
            thread.join(60)
    assert not started & helpers()


def test_reaches_the_worlds():
    envs = make(2)
    observations, _ = envs.reset(seed=0)
    envs.set_attr("label", ["a", "b"])
    assert envs.get_attr("label") == ("a", "b")
    assert np.array_equal(envs.call("observe"), observations)
    assert envs.np_random_seed == (0, 1)


def test_the_crew_works_side_by_side():
    meeting, met = threading.Barrier(3), set()

    def meet(_):
        meeting.wait(60)
        met.add(threading.current_thread())

    WorkerThreads(3).run(meet, range(3))
    assert len(met) == 3
    assert threading.current_thread() in met


@pytest.mark.parametrize("threads", [1, 3])
def test_the_crew_finishes_the_batch_and_raises_the_first_error(threads):
    done = []

    def job(index):
        if index in (2, 5):
            raise IndexError(index)
        done.append(index)

    with pytest.raises(IndexError, match="2"):
        WorkerThreads(threads).run(job, reversed(range(7)))
    assert sorted(done) == [0, 1, 3, 4, 6]


@pytest.mark.parametrize("limit", [1, 3, 9, -1])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_max_episode_steps_is_gymnasiums_time_limit(mode, limit):
    shared = {"count": 3, "max_episode_steps": limit}
    ours = make(autoreset_mode=mode, **shared)
    singles = make(vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode}, **shared)
    assert same(ours.reset(seed=3), singles.reset(seed=3))
    for step in range(9):
        result = ours.step(actions(ours, step))
        assert same(result, singles.step(actions(ours, step)))
        mask = (result[2] | result[3]) & (mode is AutoresetMode.DISABLED)
        mask[0] |= step == 1 and limit != 1  # A reset by hand restarts that world's count alone.
        if mask.any():
            assert same(*(envs.reset(options={"reset_mask": mask}) for envs in (ours, singles)))


def test_max_episode_steps_counts_the_slots_of_the_association_environment():
    envs = gym.make_vec("UAVmmWaveAssociation-v0", 1, scenario="small", max_episode_steps=2)
    envs.reset(seed=0)
    assert [truncated[0] for _, _, _, truncated, _ in play(envs, 2)] == [False, True]


@pytest.mark.parametrize("limit", [0, -2, 2.5, "3", True])
def test_a_bad_max_episode_steps_is_refused(limit):
    with pytest.raises(InputError, match=r"max_episode_steps is .*whole number from 1"):
        make(max_episode_steps=limit)


def test_each_vector_environment_has_metadata_of_its_own(monkeypatch):
    build = gym.vector.SyncVectorEnv.__init__

    def build_as_gymnasium_1_2(self, *args, **kwargs):
        build(self, *args, **kwargs)
        self.metadata = self.envs[0].metadata
        self.metadata["autoreset_mode"] = self.autoreset_mode

    monkeypatch.setattr(gym.vector.SyncVectorEnv, "__init__", build_as_gymnasium_1_2)
    first, second = make(1), make(1, autoreset_mode="SameStep")
    assert first.metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP
    assert second.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP

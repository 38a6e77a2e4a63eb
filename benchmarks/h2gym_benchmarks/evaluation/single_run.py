"""One episode of one policy, which is what `h2gym run` plays."""

from dataclasses import replace
from typing import Any

from h2gym import Rollout
from h2gym_benchmarks.evaluation.play import play_episode
from h2gym_benchmarks.evaluation.policies import Entry, blamed, fitted, resolve
from h2gym_benchmarks.evaluation.setting import Setting, showcase


def play_single(
    setting: Setting, policy: str, start: str | None, hours: int | None
) -> tuple[Entry, Rollout]:
    """By default the showcase episode, or the whole of a user's data if no split is chosen."""
    entry = resolve(policy, setting.task)
    whole = setting.data is not None and setting.split is None
    if whole:
        setting = replace(setting, plant=setting.plant.replace(episode_hours=1))
    env = setting.env()
    entry, timeline = fitted(entry, setting, env), env.timeline
    episode: dict[str, Any] = {"hours": hours or env.plant.episode_hours}
    if start is not None:
        first = timeline.locate(start)
    elif whole:
        first = timeline.stretches()[0][0]
    else:
        starts = timeline.index[timeline.starts(episode["hours"], every=episode["hours"])]
        first = timeline.locate(showcase(starts))
    if whole and hours is None:
        episode["hours"] = max(sum(timeline.stretches()[-1]) - first, 1)
    episode["start"] = timeline.index[first]
    with blamed(entry):
        player = entry.members[0].player(setting, env)
        return entry, play_episode(env, player, setting.episode_seed(episode["start"]), episode)

"""The default observation, from the definitions in docs/reference/observations.md."""

import math

import numpy as np

from tests.reference import energy, geometry, links, radio


def squash(value):
    return value / (1 + np.abs(value))


def way(config, city, here, velocity, place):
    """The first target, the end, the steps, and the energy beyond that of stopping and hovering."""
    uavs, zones, step_s = config.uavs, config.city.no_fly, config.slots_per_step * config.slot_s
    if not uavs.timed_flight:
        end = geometry.fly(city, uavs, here, place, zones) if (place != here).any() else here
        return place, end, int((place != here).any()), energy.flight_energy(config, here, end)
    open_field = type(city)(0 * city.heights, city.cell_m)
    first = geometry.fly(open_field, uavs, here, place, (), step_s)
    change = (first - here) / step_s - velocity
    joules, steps = config.rotor.weight_n / 9.81 / 2 * (change @ change - velocity @ velocity), 0
    while not np.allclose(here, place) and steps < 6:
        free = geometry.fly(open_field, uavs, here, place, (), step_s)
        end = geometry.fly(city, uavs, here, place, zones, step_s)
        watts = energy.power(config.rotor, np.hypot(*(end - here)[:2]) / step_s)
        joules += (watts - energy.power(config.rotor, 0)) * step_s
        joules += config.rotor.weight_n * max(end[2] - here[2], 0)
        here, steps = end, steps + 1
        if not np.allclose(end, free):
            break
    return first, here, steps, joules


def forecast(city, xy, velocity, seconds):
    xy, velocity = xy.copy(), velocity.copy()
    for _ in range(2):
        for k, ahead in enumerate(xy + velocity * seconds / 2):
            ix, iy = np.floor(ahead / city.cell_m).astype(int)
            inside = (ahead >= 0).all() and (ahead < city.size_m).all()
            if inside and city.streets[iy, ix]:
                xy[k] = ahead
            else:
                velocity[k] *= -1
    return xy


def rows(config, state, viewpoints):
    """(M, 8) headers, (M, 23, 15) probes and their (M, 23, 7) extras, for a small map."""
    city, present, uavs = state.city, state.present, config.uavs
    step_s, cap = config.slots_per_step * config.slot_s, config.reward.priority_cap
    traffic, due, load = config.traffic, np.ones(len(present)), np.inf
    if traffic.model == "finite":
        present, due = present & (state.backlog_bits > 0), state.backlog_bits
        load = traffic.volume_bits / config.episode_steps
    elif traffic.model == "files":
        load = traffic.files_per_s * traffic.file_bits * step_s
        due = state.backlog_bits + load
    due, step_j = due[present], energy.hover_w(config) * step_s
    xy = forecast(city, state.user_xy[present], state.user_velocity[present], step_s)
    users = np.insert(xy, 2, config.users.height_m, axis=1)
    urgency = 1 + np.minimum(state.priority + step_s / state.deadline_s, cap)[present]
    capacity = np.broadcast_to(uavs.capacity, uavs.count)
    share = min(len(users), capacity.sum()) / uavs.count
    spacing = np.sqrt(np.prod(city.size_m) / uavs.count) / 4
    reach = uavs.cruise_speed_mps * (step_s if uavs.timed_flight else uavs.relocation_s)
    channels = capacity[capacity > 0].mean()
    unit = radio.unit_bps(config.radio, channels)

    def rates_at(place):
        los = links.in_sight(config, city, users, place)
        return radio.link_rate(config, place - users, los, 0, channels, only_likely=True) / unit

    now = np.array([rates_at(place) for place in state.uav_xyz]) * (state.capacity > 0)[:, None]
    headers, probes = np.zeros((uavs.count, 8)), np.zeros((uavs.count, 23, 15))
    extras = np.zeros((uavs.count, 23, 7))
    for m, here in enumerate(state.uav_xyz):
        headers[m] = (
            state.charge[m],
            squash(capacity[m] / share),
            (state.serving[present] == m).sum() / max(capacity[m], 1),
            squash(len(users) / capacity.sum()),
            (~state.served[present]).mean(),
            squash(np.minimum(state.priority[present], cap).mean()),
            squash((urgency * (now.max(axis=0) == 0)).mean()),
            squash(now.max(axis=0).mean()),
        )
        others = now * (np.arange(uavs.count) != m)[:, None]
        rival, picked = others.max(axis=0), others.argmax(axis=0)
        wanted = np.bincount(picked[rival > 0], minlength=uavs.count)
        crowding = (1 - capacity / np.maximum(wanted, 1)).clip(0)[picked] * (rival > 0)

        sideways = spacing / 6 * np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0)])
        nudges = np.vstack([here + sideways, here * [(1, 1, 1.5), (1, 1, 1 / 1.5)]])
        nudges = nudges.clip((0, 0, uavs.altitude_m[0]), (*city.size_m, uavs.altitude_m[1]))
        nearest = np.argsort(((viewpoints - here)[:, :2] ** 2).sum(axis=1), kind="stable")[:16]
        for i, place in enumerate([*nudges, *viewpoints[nearest]]):
            first, end, steps, joules = way(config, city, here, state.uav_velocity[m], place)
            far_enough = np.linalg.norm(place - here) >= spacing / 12
            is_open, length = (
                i == 0 or (np.allclose(end, place) and far_enough),
                math.dist(first, here),
            )
            probes[m, i, :8] = (
                *((first - here) / length * min(length / reach, 1) ** 0.5 if length else (0, 0, 0)),
                *((2 * place[:2] - city.size_m) / max(city.size_m)),
                place[2] / uavs.altitude_m[1],
                is_open,
                squash(joules / step_j),
            )
            if is_open:
                rate = rates_at(place)
                won, seen = rate > rival, rate > 0
                findings = [
                    *(seen, (rate - 1).clip(0), won, (rate - rival).clip(0)),
                    *(urgency * seen * (rival == 0), crowding * won, rate * crowding * ~won),
                ]
                probes[m, i, 8:] = squash(np.sum(findings, axis=1) / share)
                theirs = np.minimum(rival * unit * step_s, due)
                added = (np.minimum(rate * unit * step_s, due) - theirs).clip(0)
                undone, apart = urgency * (1 - theirs / due), np.linalg.norm(xy - place[:2], axis=1)
                extras[m, i, :5] = (
                    steps / 2,
                    added.sum() / share / min(load, unit * step_s) * config.has_queues,
                    (urgency * added / due).sum() / share,
                    *(
                        (undone / (1 + (apart / spacing / scale) ** 2) ** 2).sum() / share
                        for scale in (1.5, 4)
                    ),
                )
                if state.depot_xyz is not None:
                    back_j = energy.flight_energy(config, place, state.depot_xyz)
                    left_j = state.charge[m] * uavs.battery_j - joules - steps * step_j - back_j
                    extras[m, i, 5] = left_j / 10 / step_j
    return headers, probes, squash(extras)

"""The default observation, from the definitions in docs/features.md."""

import numpy as np

from tests.reference import energy, geometry, radio


def squash(value):
    return value / (1 + value)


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


def rows(config, state, perches):
    """(M, 8) headers and (M, 23, 15) probes, for a map within range of every place."""
    city, present, uavs = state.city, state.present, config.uavs
    step_s, cap = config.slots_per_step * config.slot_s, config.reward.priority_cap
    xy = forecast(city, state.user_xy[present], state.user_velocity[present], step_s)
    users = np.insert(xy, 2, config.users.height_m, axis=1)
    urgency = 1 + np.minimum(state.priority + step_s / state.deadline_s, cap)[present]
    capacity = np.broadcast_to(uavs.capacity, uavs.count)
    share = min(len(users), capacity.sum()) / uavs.count
    spacing = np.sqrt(np.prod(city.size_m) / uavs.count) / 4
    reach = uavs.cruise_speed_mps * uavs.relocation_s
    ratio = radio.snr(config.radio, 100, True)
    unit = config.radio.bandwidth_hz * radio.mean_efficiency(ratio, config.radio.rician_factor)

    def rates_at(place):
        los = geometry.line_of_sight(city, users, place)
        ratio = radio.snr(config.radio, np.linalg.norm(users - place, axis=1), los, 0, place[2])
        return radio.mean_rate(config.radio, ratio, los) / unit

    now = np.array([rates_at(place) for place in state.uav_xyz]) * (state.capacity > 0)[:, None]
    headers, probes = np.zeros((uavs.count, 8)), np.zeros((uavs.count, 23, 15))
    for m, here in enumerate(state.uav_xyz):
        headers[m] = (
            state.charge[m],
            squash(capacity[m] / share),
            (state.serving[present] == m).sum() / max(capacity[m], 1),
            squash(len(users) / capacity.sum()),
            (state.serving[present] < 0).mean(),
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
        nearest = np.argsort(((perches - here)[:, :2] ** 2).sum(axis=1), kind="stable")[:16]
        for i, place in enumerate([*nudges, *perches[nearest]]):
            length = np.linalg.norm(place - here)
            end = geometry.fly(city, uavs, here, place) if length else here
            is_open = i == 0 or (np.allclose(end, place) and length >= spacing / 12)
            probes[m, i, :8] = (
                *((place - here) / length * min(length / reach, 1) ** 0.5 if length else (0, 0, 0)),
                *((2 * place[:2] - city.size_m) / max(city.size_m)),
                place[2] / uavs.altitude_m[1],
                is_open,
                squash(
                    energy.flight_energy(config, here, end)
                    / (energy.power(config.rotor, 0) * step_s)
                ),
            )
            if is_open:
                rate = rates_at(place)
                won, seen = rate > rival, rate > 0
                findings = [
                    *(seen, (rate - 1).clip(0), won, (rate - rival).clip(0)),
                    *(urgency * seen * (rival == 0), crowding * won, rate * crowding * ~won),
                ]
                probes[m, i, 8:] = squash(np.sum(findings, axis=1) / share)
    return headers, probes

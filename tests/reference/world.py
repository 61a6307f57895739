"""A whole macro slot, user by user. The users' paths and the random draws are inputs."""

import numpy as np

from tests.reference import algorithms, energy, geometry, links, radio


class World:
    """`shadow(user_xy, uav_xyz)` gives the (K, M) shadowing in units of σ, if there is any."""

    def __init__(self, config, city, uav_xyz, deadline_s, shadow=None):
        self.config, self.city, self.deadline_s = config, city, deadline_s
        self.shadow = shadow or (lambda users, uavs: np.zeros((len(users), len(uavs))))
        self.uav_xyz = np.array(uav_xyz)
        self.channels = np.broadcast_to(config.uavs.capacity, len(uav_xyz))
        self.charge_j = np.full(len(uav_xyz), config.uavs.battery_j or np.inf)
        self.hover_j = energy.power(config.rotor, 0) * config.slot_s
        self.serving, self.seen = np.full(len(deadline_s), -1), np.zeros(len(deadline_s), bool)
        self.waited, self.delayed, self.bits, self.priority = np.zeros((4, len(deadline_s)))

    @property
    def flying(self):
        return self.charge_j >= self.hover_j

    def step(self, targets, paths, fading, rule="paper"):
        """Relocate and play every slot. Returns `metrics`."""
        self.relocate(targets)
        xy, speed, present = paths
        for slot, draws in enumerate(fading):
            data = self.expected_data(xy[slot], speed[slot], present[slot])
            self.transmit(self.associate(rule, data), xy[slot + 1], present[slot], draws)
        return self.metrics()

    def relocate(self, targets):
        self.slots, self.flight_j, self.distance_m = [], 0.0, 0.0
        for m in np.flatnonzero(self.flying):
            start = self.uav_xyz[m].copy()
            end = geometry.fly(self.city, self.config.uavs, start, targets[m])
            joules = energy.flight_energy(self.config, start, end)
            if joules > self.charge_j[m]:
                end, joules = start + (end - start) * self.charge_j[m] / joules, self.charge_j[m]
            self.uav_xyz[m] = end
            self.charge_j[m] -= joules
            self.flight_j += joules
            self.distance_m += np.linalg.norm(end - start)

    def expected_data(self, user_xy, speed, present):
        """Equation (13)."""
        shadow = self.shadow(user_xy, self.uav_xyz)
        rates = links.expected_rates(self.config, self.city, user_xy, speed, self.uav_xyz, shadow)
        time_s = [[self.airtime_s(k, m) for m in range(rates.shape[1])] for k in range(len(rates))]
        return rates * time_s * present[:, None]

    def is_handover(self, k, m):
        """Equation (10)."""
        return self.serving[k] not in (-1, m)

    def airtime_s(self, k, m):
        return self.config.slot_s - self.config.handover_s * self.is_handover(k, m)

    def associate(self, rule, data):
        order, capacity = algorithms.ranking(self.priority, self.delayed), self.capacity
        if rule == "priority" or (rule == "paper" and not self.slots):
            return algorithms.priority_pass(data, order, capacity)
        if rule == "strongest":
            strength = (data * (capacity > 0)).max(axis=1)
            return algorithms.first_choices(data, np.argsort(-strength), capacity)[0]
        if rule == "max-throughput":
            return algorithms.best_assignment(data, capacity)
        return algorithms.sacrifice(data, order, capacity)

    @property
    def capacity(self):
        return self.channels * self.flying

    def transmit(self, assigned, user_xy, present, draws):
        """Judge a slot with the users where they are at its end, and (K, 2) normal draws."""
        settings = self.config.radio
        users = np.column_stack([user_xy, np.full(len(user_xy), self.config.users.height_m)])
        los = np.stack([geometry.line_of_sight(self.city, users, u) for u in self.uav_xyz], axis=1)
        rays = self.uav_xyz - users[:, None]
        shadow = self.shadow(user_xy, self.uav_xyz)
        snr = radio.snr(settings, np.linalg.norm(rays, axis=2), los, shadow, self.uav_xyz[:, 2])
        snr *= los | settings.nlos
        stray = interference(settings, self.channels.max(), assigned, rays, snr)

        serving, bits, handovers = np.full(len(users), -1), np.zeros(len(users)), 0
        for k, m in enumerate(assigned):
            if m < 0:
                continue
            handovers += self.is_handover(k, m)
            gain = radio.fading(settings.rician_factor if los[k, m] else 0, *draws[k])
            sinr = snr[k, m] * gain / (1 + stray[k])
            if sinr > 0 and sinr >= radio.threshold(settings):
                serving[k] = m
                bits[k] = self.airtime_s(k, m) * settings.bandwidth_hz * np.log2(1 + sinr)
        self._book(serving, bits, present, handovers)

    def _book(self, serving, bits, present, handovers):
        weight = self.service_weights(present)
        unserved = present & (serving < 0)
        self.serving, self.bits = serving, self.bits + bits
        self.waited = np.where(unserved, self.waited + 1, 0)
        self.delayed = self.delayed + unserved
        counted = self.delayed * present if self.config.users.cumulative_priority else self.waited
        self.priority = counted * self.config.slot_s / self.deadline_s
        hover_j = self.hover_j * self.flying
        self.charge_j -= hover_j
        slot = {"bits": bits.sum(), "hover_j": hover_j.sum(), "handovers": handovers}
        slot["reference"] = self.reference_bits_per_joule(present)
        if present.any():
            late = self.waited * self.config.slot_s > self.deadline_s
            slot["service"] = weight[serving >= 0].sum()
            slot["unserved_fraction"] = unserved[present].mean()
            slot["deadline_miss_fraction"] = late[present].mean()
        self.seen = self.seen | present
        if self.seen.any():
            delay_s = self.delayed[self.seen] * self.config.slot_s
            slot["delay_mean_s"], slot["delay_std_s"] = delay_s.mean(), delay_s.std()
            slot["delay_p95_s"] = np.percentile(delay_s, 95, method="inverted_cdf")
        self.slots.append(slot)

    def service_weights(self, present):
        """w_k over the sum of them."""
        weight = (1 + np.minimum(self.priority, self.config.reward.priority_cap)) * present
        return weight / weight.sum() if present.any() else weight

    def reference_bits_per_joule(self, present):
        settings = self.config.radio
        efficiency = radio.mean_efficiency(radio.snr(settings, 100, True), settings.rician_factor)
        rate_bps = min(present.sum(), self.channels.sum()) * settings.bandwidth_hz * efficiency
        return rate_bps / (len(self.uav_xyz) * energy.power(self.config.rotor, 0))

    def metrics(self):
        """The `info` of the macro slot, and its reward."""

        def column(name):
            return [slot[name] for slot in self.slots if name in slot] or [0.0]

        info = {name: sum(column(name)) for name in ("bits", "handovers")}
        for name in ("service", "unserved_fraction", "deadline_miss_fraction"):
            info[name] = np.mean(column(name))
        for name in ("delay_mean_s", "delay_std_s", "delay_p95_s"):
            info[name] = self.slots[-1].get(name, 0.0)
        info["hover_energy_j"], info["flight_energy_j"] = sum(column("hover_j")), self.flight_j
        info["energy_j"] = info["hover_energy_j"] + info["flight_energy_j"]
        info["bits_per_joule"] = info["bits"] and info["bits"] / info["energy_j"]
        info["efficiency"] = info["bits"] and info["bits_per_joule"] / np.mean(column("reference"))
        info["distance_m"] = self.distance_m
        weights = self.config.reward
        reward = weights.efficiency_weight * info["efficiency"]
        return info, reward + weights.service_weight * info["service"]


def interference(settings, channels, assigned, rays, snr):
    """The mean power, over the noise, that the others on its channel put into each user's link.

    `rays` is (K, M, 3) from users to UAVs. UAV m deals out its channels from number m C // M on.
    """
    power, uavs = np.zeros(len(assigned)), rays.shape[1]
    if not settings.interference:
        return power
    channel = {
        k: (m * channels // uavs + place) % channels
        for m in range(uavs)
        for place, k in enumerate(np.flatnonzero(assigned == m))
    }

    def gain(aim, ray, beamwidth_deg):
        cosine = aim @ ray / np.linalg.norm(aim) / np.linalg.norm(ray)
        inside = np.degrees(np.arccos(np.clip(cosine, -1, 1))) <= beamwidth_deg / 2
        return 1 if inside else 10 ** (settings.side_lobe_db / 10)

    for k in channel:
        m = assigned[k]
        for other in channel:
            if other != k and channel[other] == channel[k]:
                sent = gain(
                    rays[other, assigned[other]], rays[other, m], settings.user_beamwidth_deg
                )
                heard = gain(rays[k, m], rays[other, m], settings.uav_beamwidth_deg)
                power[k] += snr[other, m] * sent * heard
    return power

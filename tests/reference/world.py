"""A whole macro slot, user by user. The users' paths and the random draws are inputs."""

import numpy as np

from tests.reference import algorithms, energy, links, radio, reflections
from tests.reference.fleet import Fleet
from tests.reference.traffic import Queues


class World:
    """`shadow(user_xy, uav_xyz)` gives the (K, M) shadowing in units of σ, if there is any."""

    def __init__(self, config, city, uav_xyz, deadline_s, shadow=None, **fleet):
        self.config, self.city, self.deadline_s = config, city, deadline_s
        self.shadow = shadow or (lambda users, uavs: np.zeros((len(users), len(uavs))))
        self.fleet = Fleet(config, city, uav_xyz, **fleet)
        self.queues = None if config.traffic.model == "full" else Queues(config)
        self.channels = np.broadcast_to(config.uavs.capacity, len(uav_xyz))
        self.serving, self.seen = np.full(len(deadline_s), -1), np.zeros(len(deadline_s), bool)
        self.waited, self.delayed, self.bits, self.priority = np.zeros((4, len(deadline_s)))

    @property
    def uav_xyz(self):
        return self.fleet.xyz

    def step(self, targets, paths, fading, rule="paper"):
        """Relocate and play every slot. Returns `metrics`."""
        self.relocate(targets)
        xy, speed, present = paths
        for slot, draws in enumerate(fading):
            data = self.expected_data(xy[slot], speed[slot], present[slot])
            self.transmit(self.associate(rule, data), xy[slot + 1], present[slot], draws)
        return self.metrics()

    def relocate(self, targets):
        self.set_off(self.fleet.plan(targets))

    def set_off(self, ends):
        self.slots = []
        self.fleet.set_off(ends)

    def expected_data(self, user_xy, speed, present):
        """Equation (13)."""
        shadow = self.shadow(user_xy, self.uav_xyz)
        rates = links.expected_rates(self.config, self.city, user_xy, speed, self.uav_xyz, shadow)
        time_s = [[self.airtime_s(k, m) for m in range(rates.shape[1])] for k in range(len(rates))]
        data = rates * time_s * present[:, None]
        return np.minimum(data, self.queues.backlog[:, None]) if self.queues else data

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
        return self.channels * self.fleet.flying

    def transmit(self, assigned, user_xy, present, draws, arrivals=0):
        """Judge a slot with the users where they are at its end, and (K, 2) normal draws."""
        settings, fleet = self.config.radio, self.fleet
        counts = {"grounded": (~fleet.flying).sum(), "landed_uavs": fleet.landed.sum()}
        fleet.pass_slot()
        users = np.column_stack([user_xy, np.full(len(user_xy), self.config.users.height_m)])
        los = np.stack(
            [links.in_sight(self.config, self.city, users, u) for u in self.uav_xyz], axis=1
        )
        rays = self.uav_xyz - users[:, None]
        shadow = self.shadow(user_xy, self.uav_xyz)
        channels = links.channels_of(self.config, len(self.uav_xyz))
        snr = radio.link_snr(self.config, rays, los, shadow, channels)
        snr *= np.where(los, 1, reflections.gain(self.config, self.city, user_xy, self.uav_xyz))
        snr *= los | radio.blocked_links_carry(settings)
        share, through = (
            radio.body_share(self.config, rays, los),
            10 ** (-settings.body_loss_db / 10),
        )
        mean_snr = snr * (1 - share + share * through)
        stray = interference(settings, self.channels.max(), assigned, rays, mean_snr)

        serving, bits, handovers = np.full(len(users), -1), np.zeros(len(users)), 0
        for k, m in enumerate(assigned):
            if m < 0:
                continue
            handovers += self.is_handover(k, m)
            gain = radio.fading(settings.rician_factor if los[k, m] else 0, *draws[k])
            sinr = snr[k, m] * gain / (1 + stray[k])
            if sinr > 0 and sinr >= radio.threshold(settings):
                serving[k] = m
                clear, behind = (radio.efficiency(settings, x) for x in (sinr, sinr * through))
                efficiency = (1 - share[k, m]) * clear + share[k, m] * behind
                bits[k] = self.airtime_s(k, m) * settings.bandwidth_hz * efficiency
        self._book(serving, bits, present, arrivals, counts | {"handovers": handovers})

    def _book(self, serving, bits, present, arrivals, slot):
        weight, queues, slot_s = self.service_weights(present), self.queues, self.config.slot_s
        unserved, waited = present & (serving < 0), self.waited + 1
        if queues:
            bits = queues.send(bits)
            unserved, waited = present & (queues.backlog > 0), queues.oldest_age
            slot["file_delay_s"] = queues.mean_delay * slot_s
            if present.any():
                slot["aoi_s"] = (queues.now - queues.freshest)[present].mean() * slot_s
            slot["arrived_bits"] = (arrivals * present).sum() * self.config.traffic.file_bits
            slot["dropped_bits"] = queues.admit(arrivals * present) * self.config.traffic.file_bits
        self.serving, self.bits = serving, self.bits + bits
        self.waited = np.where(unserved, waited, 0)
        self.delayed = self.delayed + unserved
        counted = self.delayed * present if self.config.users.cumulative_priority else self.waited
        self.priority = counted * self.config.slot_s / self.deadline_s
        slot["bits"] = bits.sum()
        slot["reference"] = self.reference_bits_per_joule(present)
        if present.any():
            late = self.waited * self.config.slot_s > self.deadline_s
            slot["service"] = weight[~unserved].sum()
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
        unit_bps = radio.unit_bps(self.config.radio, self.channels[self.channels > 0].mean())
        rate_bps = min(present.sum(), self.channels.sum()) * unit_bps
        if self.queues:
            rate_bps = min(rate_bps, present.sum() * self.queues.offered_bps)
        return rate_bps / (len(self.uav_xyz) * energy.hover_w(self.config))

    def metrics(self):
        """The `info` of the macro slot, and its reward."""

        def column(name):
            return [slot[name] for slot in self.slots if name in slot] or [0.0]

        info = {name: sum(column(name)) for name in ("bits", "handovers")}
        for name in ("service", "unserved_fraction", "deadline_miss_fraction"):
            info[name] = np.mean(column(name))
        for name in ("delay_mean_s", "delay_std_s", "delay_p95_s"):
            info[name] = self.slots[-1].get(name, 0.0)
        fleet, depot = self.fleet, self.config.depot.xy is not None
        for name in ("hover_energy_j", "flight_energy_j", "distance_m"):
            info[name] = getattr(fleet, name)
        info["energy_j"] = charged_j = info["hover_energy_j"] + info["flight_energy_j"]
        info["bits_per_joule"] = info["bits"] and info["bits"] / info["energy_j"]
        if depot or self.queues:
            charged_j += sum(column("grounded")) * fleet.hover_j
        info["efficiency"] = info["bits"] and info["bits"] / charged_j / np.mean(
            column("reference")
        )
        info["cost"] = fleet.cut.sum() + fleet.lost * depot
        if depot:
            info["lost_uavs"], info["landed_uavs"] = fleet.lost, np.mean(column("landed_uavs"))
        if self.queues:
            info |= {name: sum(column(name)) for name in ("arrived_bits", "dropped_bits")}
            info["backlog_bits"] = self.queues.backlog.sum()
            info["file_delay_s"], info["aoi_s"] = (
                column("file_delay_s")[-1],
                np.mean(column("aoi_s")),
            )
        weights = self.config.reward
        reward = weights.efficiency_weight * info["efficiency"]
        reward -= weights.loss_penalty * info.get("lost_uavs", 0)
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
            if other == k or channel[other] != channel[k]:
                continue
            if settings.downlink:
                n = assigned[other]
                sent = gain(-rays[other, n], -rays[k, n], settings.uav_beamwidth_deg)
                heard = gain(rays[k, m], rays[k, n], settings.user_beamwidth_deg)
                power[k] += snr[k, n] * sent * heard
            else:
                sent = gain(
                    rays[other, assigned[other]], rays[other, m], settings.user_beamwidth_deg
                )
                heard = gain(rays[k, m], rays[other, m], settings.uav_beamwidth_deg)
                power[k] += snr[other, m] * sent * heard
    return power

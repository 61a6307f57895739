"""The UAVs, one by one and slot by slot."""

import numpy as np

from tests.reference import energy, geometry


class Fleet:
    def __init__(self, config, city, xyz, charge=1.0, depot_xyz=None):
        self.config, self.city, self.depot_xyz = config, city, depot_xyz
        self.xyz, self.velocity = np.array(xyz), np.zeros(np.shape(xyz))
        self.full_j = config.uavs.battery_j or np.inf
        self.charge_j = np.ones(len(xyz)) * self.full_j * charge
        self.hover_j = energy.hover_w(config) * config.slot_s
        self.flying, self.landed = self.charge_j >= self.hover_j, np.zeros(len(xyz), bool)
        self.step_s = config.slots_per_step * config.slot_s

    def plan(self, targets, landing=None):
        """Let UAVs take off and land. Returns where each will end."""
        config, uavs = self.config, self.config.uavs
        self.cut = np.zeros(len(self.xyz), int)
        if self.depot_xyz is not None:
            self._use_pads(targets, np.zeros(len(self.xyz), bool) if landing is None else landing)
        ends, up = self.xyz.copy(), np.flatnonzero(self.flying)
        open_field = type(self.city)(0 * self.city.heights, self.city.cell_m)
        free = ends.copy()
        for m in up:
            start = self.xyz[m]
            for found, city, zones in (ends, self.city, config.city.no_fly), (free, open_field, ()):
                found[m] = geometry.fly(city, uavs, start, targets[m], zones, self.step_s)
                joules = energy.flight_energy(config, start, found[m])
                if not uavs.timed_flight and joules > self.charge_j[m]:
                    found[m] = start + (found[m] - start) * self.charge_j[m] / joules
        if uavs.separation_m:
            ends[up] = geometry.keep_apart(self.xyz[up], ends[up], uavs.separation_m)
        self.cut += np.linalg.norm(ends - free, axis=1) > 1e-6
        return ends

    def _use_pads(self, targets, landing):
        depot, emptiest_first = self.config.depot, np.argsort(self.charge_j)
        for m in emptiest_first[::-1]:
            leaves = self.landed[m] and not landing[m] and (targets[m] != self.xyz[m]).any()
            if leaves and self.charge_j[m] >= self.hover_j:
                gaps = np.linalg.norm(self.xyz[self.flying] - self.xyz[m], axis=1)
                if (gaps < self.config.uavs.separation_m).any():
                    self.cut[m] += 1
                else:
                    self.landed[m], self.flying[m] = False, True
        for m in emptiest_first:
            *level, height = self.xyz[m] - self.depot_xyz
            over = max(np.linalg.norm(level), height) <= depot.radius_m
            if landing[m] and self.flying[m] and over and self.landed.sum() < depot.pads:
                self.landed[m], self.flying[m], self.velocity[m] = True, False, 0

    def set_off(self, ends):
        """Start the step. A flight that takes no time is over at once."""
        config, moves, slots = self.config, ends - self.xyz, self.config.slots_per_step
        self.slots_left, self.lost = slots, 0
        self.hover_energy_j = self.flight_energy_j = self.distance_m = 0.0
        self.slot_hover_j = np.full(len(ends), self.hover_j)
        self.slot_flight_j = np.zeros(len(ends))
        for m in np.flatnonzero(self.flying):
            if not config.uavs.timed_flight:
                joules = min(energy.flight_energy(config, self.xyz[m], ends[m]), self.charge_j[m])
                self.charge_j[m] -= joules
                self.flight_energy_j += joules
                self.distance_m += np.linalg.norm(moves[m])
                self.xyz[m] = ends[m]
                continue
            velocity, weight_n = moves[m] / self.step_s, config.rotor.weight_n
            joules = weight_n / 9.81 / 2 * ((velocity - self.velocity[m]) ** 2).sum()
            if np.linalg.norm(moves[m]) > 1e-9:  # Adding up the slots leaves a rounding error.
                joules += energy.power(config.rotor, np.hypot(*velocity[:2])) * self.step_s
                joules += energy.sending_w(config) * self.step_s
                joules += weight_n * max(moves[m, 2], 0)
                self.slot_hover_j[m] = 0
            self.velocity[m], self.slot_flight_j[m] = velocity, joules / slots
        self._ground_the_empty()

    def pass_slot(self):
        """Move, spend and charge for one slot."""
        config, flying = self.config, self.flying
        self.xyz = self.xyz + self.velocity * config.slot_s
        self.distance_m += np.linalg.norm(self.velocity, axis=1).sum() * config.slot_s
        self.hover_energy_j += self.slot_hover_j[flying].sum()
        self.flight_energy_j += self.slot_flight_j[flying].sum()
        self.charge_j[flying] -= (self.slot_hover_j + self.slot_flight_j)[flying]
        self.charge_j[self.landed] += config.depot.charge_w * config.slot_s
        self.charge_j = np.minimum(self.charge_j, self.full_j)
        self.slots_left -= 1
        self._ground_the_empty()

    def _ground_the_empty(self):
        next_j = (self.slot_hover_j + self.slot_flight_j) * (self.slots_left > 0)
        empty = self.flying & (self.charge_j < np.maximum(next_j, self.hover_j))
        self.flying, self.lost = self.flying & ~empty, self.lost + empty.sum()
        self.velocity[empty] = 0

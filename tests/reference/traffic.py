"""Each user's files, as a list."""

import numpy as np


class Queues:
    """Times are in slots. A file is [when it arrived, the bits left]."""

    def __init__(self, config):
        self.traffic, finite = config.traffic, config.traffic.model == "finite"
        self.files = [[[0, self.traffic.volume_bits]] * finite for _ in range(config.users.count)]
        self.now, self.delays, self.freshest = 0, [], np.zeros(config.users.count)
        episode_s = config.episode_steps * config.slots_per_step * config.slot_s
        self.offered_bps = self.traffic.files_per_s * self.traffic.file_bits
        if finite:
            self.offered_bps = self.traffic.volume_bits / episode_s

    @property
    def backlog(self):
        return np.array([sum(bits for _, bits in files) for files in self.files], float)

    @property
    def oldest_age(self):
        return np.array([self.now - files[0][0] if files else 0 for files in self.files])

    @property
    def mean_delay(self):
        """Files that are still queued count with their age."""
        queued = [self.now - born for files in self.files for born, _ in files]
        return np.mean(self.delays + queued or [0])

    def send(self, can_carry):
        """Pass one slot. Returns the bits sent."""
        self.now += 1
        sent = np.minimum(can_carry, self.backlog)
        for k, (files, left) in enumerate(zip(self.files, can_carry, strict=True)):
            while files and files[0][1] <= left:
                born, bits = files.pop(0)
                left, self.freshest[k] = left - bits, born
                self.delays.append(self.now - born)
            if files:
                files[0][1] -= left
        return sent

    def admit(self, arrivals):
        """Returns the number of files dropped."""
        dropped = 0
        for files, count in zip(self.files, arrivals, strict=True):
            for _ in range(count):
                if len(files) < self.traffic.queue_files:
                    files.append([self.now, self.traffic.file_bits])
                else:
                    dropped += 1
        return dropped

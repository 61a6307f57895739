"""What one link loses beyond its path loss: shadowing, the split of power, and reflections."""

import numpy as np

from uav_gym.compiled.arrays import Floats, Singles
from uav_gym.config import Config
from uav_gym.geometry.city import Ground
from uav_gym.models.radio.downlink import radio_power_w, split_factors, watts
from uav_gym.models.radio.loss_table import NLOS
from uav_gym.models.radio.presets import scale_shadowing
from uav_gym.models.radio.reflections import excess_loss, exposures
from uav_gym.models.radio.shadowing import NO_SHADOWING, Shadowing


class LossFactors:
    def __init__(self, config: Config, ground: Ground, shadowing: Shadowing | None) -> None:
        self._config, self._ground, self._shadowing = config, ground, shadowing
        self._splits = split_factors(config)

    def set_power(self, power_dbm: Floats) -> None:
        """Of each UAV on the downlink, in place of the power that the channel's tables are for."""
        splits = split_factors(self._config)
        weaker = radio_power_w(self._config.radio) / watts(power_dbm)
        self._splits = (weaker if splits is None else weaker * splits).astype(np.float32)

    def shadowing(self, user_xy: Floats, xyz: Floats) -> Singles:
        """`between`, with nothing that is the fleet's own: for ground stations."""
        if self._shadowing is None:
            return NO_SHADOWING
        factors = self._shadowing.factors(user_xy, xyz)
        scale_shadowing(factors, self._config.radio, xyz[..., 2])
        return factors

    def between(self, user_xy: Floats, xyz: Floats) -> Singles:
        """(2, rows, K, M) factors on the loss of each link, LoS then NLoS. Empty if all are 1."""
        factors, radio, splits = self.shadowing(user_xy, xyz), self._config.radio, self._splits
        if splits is not None and xyz.shape[1] != len(splits):
            splits = None  # The places are not the fleet's.
        if not factors.size and (splits is not None or radio.reflections):
            factors = np.ones((2, *user_xy.shape[:2], xyz.shape[1]), np.float32)
        if splits is not None:
            factors *= splits
        if radio.reflections:
            height_m = self._config.users.height_m
            factors[NLOS] *= excess_loss(exposures(self._ground, user_xy, height_m, xyz))
        return factors

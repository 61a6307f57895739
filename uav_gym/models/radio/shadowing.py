"""Log-normal shadowing, as a random field over the positions of both ends of a link."""

import math

import numpy as np
from numpy.typing import NDArray

from uav_gym.compiled.arrays import Singles
from uav_gym.compiled.jit import kernel, single
from uav_gym.config import Radio
from uav_gym.models.radio.channel import path_loss_model

WAVES = 32
# Taylor's series in x², the highest power first, which hold to 1e-7 up to a quarter turn.
_COS = tuple(np.float32((-1) ** n / math.factorial(2 * n)) for n in range(6, -1, -1))
_SINC = tuple(np.float32((-1) ** n / math.factorial(2 * n + 1)) for n in range(6, -1, -1))


@kernel
def _cos_and_sin(angles: Singles, cos: Singles, sin: Singles) -> None:
    """From those of the half angle. It is quicker than NumPy's two functions."""
    for i in range(len(angles)):
        turns = np.float64(angles[i]) * (1 / math.tau)
        half = single(math.pi * (turns - np.rint(turns)))
        c = s = np.float32(0)
        for n in range(len(_COS)):
            c, s = c * (half * half) + _COS[n], s * (half * half) + _SINC[n]
        s *= half
        cos[i], sin[i] = c * c - s * s, (s + s) * c


class Shadowing:
    """A sum of plane waves, near normal, with mean 0 and variance 1.

    The wave vectors are Cauchy distributed, so moving either end by d leaves a correlation of
    exp(-d / radio.shadowing_distance_m), which is Gudmundson's model. The field is fixed for an
    episode: no action changes it.
    """

    def __init__(self, radio: Radio, rng: np.random.Generator) -> None:
        def wave_vectors(dimensions: int) -> NDArray[np.float32]:
            cauchy = rng.standard_normal((dimensions, WAVES)) / abs(rng.standard_normal(WAVES))
            return (cauchy / radio.shadowing_distance_m).astype(np.float32)

        self._user_waves, self._uav_waves = wave_vectors(2), wave_vectors(3)
        self._phases = rng.uniform(0, 2 * math.pi, WAVES)
        models = path_loss_model(radio), path_loss_model(radio, los=False)
        sigma_db = np.array([model.shadowing_db for model in models])
        self._log_factor = (math.log(10) / 10 * sigma_db).astype(np.float32)

    def field(self, user_xy: NDArray[np.float64], uav_xyz: NDArray[np.float64]) -> NDArray:
        """(n, M) extra loss in units of σ, between (n, 2) users and (M, 3) UAVs."""
        user = user_xy.astype(np.float32) @ self._user_waves
        uav = (uav_xyz @ self._uav_waves + self._phases).T
        cos, sin = (math.sqrt(2 / WAVES) * np.array([np.cos(uav), np.sin(uav)])).astype(np.float32)
        user_cos, user_sin = np.empty((2, *user.shape), np.float32)
        _cos_and_sin(user.ravel(), user_cos.ravel(), user_sin.ravel())
        return user_cos @ cos - user_sin @ sin

    def factors(self, user_xy: NDArray[np.float64], uav_xyz: NDArray[np.float64]) -> NDArray:
        """(2, rows, K, M) factors on the linear loss, LoS then NLoS.

        The users are at (rows, K, 2), and the UAVs at (rows, M, 3) or, standing, at (1, M, 3).
        """
        if len(uav_xyz) == 1:
            field = self.field(user_xy.reshape(-1, 2), uav_xyz[0]).reshape(*user_xy.shape[:2], -1)
        else:
            field = np.array([self.field(*row) for row in zip(user_xy, uav_xyz, strict=True)])
        return np.exp(self._log_factor[:, None, None, None] * field)


NO_SHADOWING = np.empty((2, 0, 0, 0), np.float32)

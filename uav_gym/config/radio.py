"""Settings of the radio links."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import Field

from uav_gym.config.fields import Decibels, Pair, Positive, Section

RadioPreset = Literal[
    "73ghz",
    "28ghz",
    "free-space",
    "al-hourani-suburban",
    "al-hourani-urban",
    "al-hourani-dense",
    "al-hourani-high-rise",
    "3gpp-umi-av",
]


class PathLoss(Section):
    """α and β of (7), and the σ of the shadowing around it."""

    intercept_db: float = Field(ge=0, le=200)
    exponent: float = Field(ge=1, le=6)
    shadowing_db: float = Field(ge=0, le=20)


class Radio(Section):
    preset: RadioPreset = "73ghz"
    carrier_hz: Annotated[float, Field(ge=1e8, le=1e12)] | None = None
    los: Literal["map", "probability"] = "map"
    los_path_loss: PathLoss | None = None
    nlos_path_loss: PathLoss | None = None
    tx_power_dbm: Decibels = 30.0
    user_gain_dbi: Decibels = 0.0
    uav_gain_dbi: Decibels = 0.0
    bandwidth_hz: float = Field(default=1e9 / 62, ge=1e3, le=1e11)
    noise_dbm_per_hz: Decibels = -174.0
    noise_figure_db: Decibels = 7.0
    rician_factor: float = Field(default=2.0, ge=0, le=1e6)
    nlos: bool = False
    preset_nlos: bool = True
    reflections: bool = False
    shadowing: bool = False
    shadowing_db: Pair[Annotated[float, Field(ge=0, le=20)]] | None = None
    shadowing_distance_m: Positive = 20.0
    outage_snr_db: Decibels | None = None
    interference: bool = False
    user_beamwidth_deg: float = Field(default=30.0, gt=0, le=360)
    uav_beamwidth_deg: float = Field(default=30.0, gt=0, le=360)
    side_lobe_db: float = Field(default=-20.0, ge=-200, le=0)
    antenna: bool = False
    antenna_width_deg: float = Field(default=65.0, ge=5, le=360)
    antenna_peak_dbi: float = Field(default=8.0, ge=-50, le=50)
    bodies: bool = False
    bodies_per_m2: float = Field(default=0.1, ge=0, le=10)
    body_width_m: float = Field(default=0.5, ge=0, le=10)
    body_height_m: float = Field(default=1.7, ge=0, le=200)
    body_loss_db: float = Field(default=15.0, ge=0, le=100)
    modem: bool = False
    modem_factor: Annotated[float, Field(ge=0.01, le=1)] | None = None
    modem_cap_db: Annotated[float, Field(ge=0, le=200)] | None = None
    modem_floor_db: float = Field(default=-10.0, ge=-200, le=0)
    downlink: bool = False
    uav_power_dbm: float = Field(default=40.0, ge=-200, le=90)
    band_sharing: Literal["fixed", "equal"] | Callable[..., Any] = "fixed"

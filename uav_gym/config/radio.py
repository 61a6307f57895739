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
    """The links between users and UAVs.

    Attributes:
        preset: The law of path loss. It changes neither the bandwidth nor the powers.
        carrier_hz: 2 GHz if unset. `73ghz` and `28ghz` take only their own.
        los: Whether the buildings decide line of sight, or the preset's probability.
        los_path_loss: Equation (7) in place of the preset's law: all of `intercept_db`, `exponent`
            and `shadowing_db`.
        nlos_path_loss: The same for blocked links.
        tx_power_dbm: Of a user, on the uplink.
        user_gain_dbi, uav_gain_dbi: Of the main lobe.
        bandwidth_hz: Of one user's channel, 1 GHz / 62. It does not follow `uavs.capacity`.
        noise_dbm_per_hz: Thermal noise.
        noise_figure_db: Of the receiver.
        rician_factor: Linear. 0 is Rayleigh fading.
        nlos: Blocked links carry data.
        preset_nlos: Under Al-Hourani's and 3GPP's presets they do so even without `nlos`.
        reflections: Blocked links carry data by reflections, estimated from the map.
        shadowing: Log-normal shadowing.
        shadowing_db: Its σ in place of the preset's: one number, or in sight and blocked.
        shadowing_distance_m: Over which its correlation falls to 1/e.
        outage_snr_db: A link whose SINR, with its fading, is under this fails.
        interference: UAVs and masts reuse the same channels.
        user_beamwidth_deg, uav_beamwidth_deg: The full width of the main lobe, for interference.
        side_lobe_db: Relative to the main lobe.
        antenna: The UAV's antenna looks down.
        antenna_width_deg: Its full width at half power.
        antenna_peak_dbi: Its gain straight down, on top of `uav_gain_dbi`.
        bodies: Bodies block a link for a share of each slot.
        bodies_per_m2: λ.
        body_width_m: D.
        body_height_m: h_B, above the users' antennas and not above the lowest altitude.
        body_loss_db: While a body is in the way.
        modem: A real modem's rate, in place of Shannon's.
        modem_factor: Its share of Shannon's rate. If unset, 0.4 up and 0.6 down.
        modem_cap_db: A higher SINR adds nothing. If unset, 22 up and 30 down.
        modem_floor_db: A link under this SINR fails.
        downlink: The UAVs send, and the users receive.
        uav_power_dbm: Of a UAV on the downlink, over all its channels.
        band_sharing: A user gets one channel, an even part of its station's band and power, or what
            the function says.
    """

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

"""Hold the radio against links that a ray tracer made, and fit `radio.reflections` to them.

    python -m benchmarks.ray_traced FOLDER

The folder has two files for each city. With one city, nothing is held out.

NAME_heights.npz:
    heights: [iy, ix] in metres, on cells of 1 m.

NAME_links.npz:
    user_xyz, uav_xyz: (n, 3) metres from the south-west corner.
    los: (n,) whether there is a direct path.
    direct_db_73ghz, direct_db_28ghz: (n,) its gain, between isotropic antennas.
    total_db_73ghz, total_db_28ghz: (n,) the gain of all paths together, or -inf with none.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile

import numpy as np
from scipy import stats

from uav_gym import City, InputError
from uav_gym.compiled.arrays import Bools, Floats, Ints
from uav_gym.config import Radio
from uav_gym.models.radio.channel import path_loss_db, snr_after_loss_db
from uav_gym.models.radio.reflections import Fit, excess_loss, exposures

FITTED, OTHER = "73ghz", "28ghz"
RADIOS = {FITTED: Radio(preset="73ghz"), OTHER: Radio(preset="28ghz")}
RESAMPLES = 500


class Links(NamedTuple):
    """One city's traced links. Losses are in dB by band, and inf where there is no path."""

    name: str
    uav: Ints  # which UAV each link goes to
    distance_m: Floats
    los: Bools
    our_los: Bools
    exposure: Floats
    direct_db: dict[str, Floats]
    total_db: dict[str, Floats]


def read_city(folder: Path, name: str) -> Links:
    bands = [f"{kind}_db_{band}" for kind in ("direct", "total") for band in RADIOS]
    city = City(_arrays(folder / f"{name}_heights.npz", ["heights"])["heights"])
    path = folder / f"{name}_links.npz"
    arrays = _arrays(path, ["user_xyz", "uav_xyz", "los", *bands])
    users, uavs, los = arrays["user_xyz"], arrays["uav_xyz"], arrays["los"] > 0
    for key, array in arrays.items():
        shape = (los.size, 3) if key.endswith("xyz") else (los.size,)
        if array.shape != shape:
            raise InputError(f"{key} of {path} has shape {array.shape}: it should be {shape}.")
    our_los, ground = city.line_of_sight(users, uavs), city.new_ground()
    if los.all() or not los.any() or (uavs[:, 2] <= users[:, 2]).any():
        raise InputError(f"{path} should hold clear and blocked links, all to UAVs above users.")
    exposure = [
        exposures(ground, user[None, None, :2], user[2], uav[None, None]).item()
        for user, uav in zip(users, uavs, strict=True)
    ]
    direct, total = (
        {band: -arrays[f"{kind}_db_{band}"] for band in RADIOS} for kind in ("direct", "total")
    )
    distance_m = np.linalg.norm(uavs - users, axis=1)
    uav_index = np.unique(uavs, axis=0, return_inverse=True)[1].ravel()
    return Links(name, uav_index, distance_m, los, our_los, np.array(exposure), direct, total)


def _arrays(path: Path, names: list[str]) -> dict[str, Floats]:
    try:
        with np.load(path) as file:
            return {name: file[name].astype(float) for name in names}
    except (OSError, ValueError, KeyError, EOFError, BadZipFile) as error:
        raise InputError(f"{path} should hold the arrays {', '.join(names)}: {error}") from None


def heard(loss_db: Floats, band: str) -> Bools:
    """Which links have an SNR above 0 dB, with the default power and noise."""
    return snr_after_loss_db(loss_db, RADIOS[band]) > 0


def reflected_db(distance_m: Floats, exposure: Floats, fit: Fit, band: str) -> Floats:
    """The loss of blocked links under `radio.reflections`."""
    return path_loss_db(distance_m, RADIOS[band]) + 10 * np.log10(excess_loss(exposure, fit))


def fit_law(cities: Sequence[Links]) -> Fit:
    """The constants that give the blocked links the tracer's shares with no path, and above 0 dB.

    Least squares would pull every link toward the mean, and lose both shares.
    """
    distance_m, exposure, loss_db = np.hstack(
        [np.array([c.distance_m, c.exposure, c.total_db[FITTED]])[:, ~c.los] for c in cities]
    )
    least = float(np.quantile(exposure, np.isinf(loss_db).mean()))
    lossless_db = reflected_db(distance_m, exposure, Fit(least, 0.0), FITTED)
    snr_db, share = snr_after_loss_db(lossless_db, RADIOS[FITTED]), heard(loss_db, FITTED).mean()
    least_db = float(np.quantile(snr_db, 1 - share, method="lower"))
    if share == 0 or np.isinf(least_db):
        raise InputError(
            f"{share:.1%} of the blocked links are above 0 dB, and {np.isfinite(snr_db).mean():.1%}"
            " get a path from the model. A fit needs the first above 0 and below the second."
        )
    return Fit(least, least_db)


def auc(score: Floats, truth: Bools) -> float:
    """The chance that a true link scores higher than a false one. A tie counts half."""
    if truth.all() or not truth.any():
        return np.nan
    wins = stats.mannwhitneyu(score[truth], score[~truth], method="asymptotic").statistic
    return float(wins / truth.sum() / (~truth).sum())


def lead_interval(ours: Floats, plain: Floats, truth: Bools, uav: Ints) -> Floats:
    """95% bounds on one score's lead in AUC. The bootstrap draws UAVs, whose links are alike."""
    rng, groups = np.random.default_rng(0), [np.flatnonzero(uav == m) for m in np.unique(uav)]
    leads = []
    for picks in rng.integers(len(groups), size=(RESAMPLES, len(groups))):
        links = np.concatenate([groups[pick] for pick in picks])
        leads.append(auc(ours[links], truth[links]) - auc(plain[links], truth[links]))
    return np.nanpercentile(leads, [2.5, 97.5])


def check(city: Links) -> dict[str, str]:
    """What the tracer says of line of sight, the LoS law and `radio.nlos`."""
    radio, blocked = RADIOS[FITTED], ~city.los
    off_db = (path_loss_db(city.distance_m, radio) - city.direct_db[FITTED])[city.los]
    traced_db = city.total_db[FITTED][blocked]
    nlos_db = path_loss_db(city.distance_m[blocked], radio, los=False)
    has_path = traced_db < np.inf
    return {
        "Links; blocked": f"{len(blocked):,}; {blocked.sum():,}",
        "Line of sight agrees": f"{(city.los == city.our_los).mean():.1%}",
        "Direct path, our loss less the tracer's: median; largest": (
            f"{np.median(off_db):.2f} dB; {off_db[np.abs(off_db).argmax()]:.2f} dB"
        ),
        "Blocked links with no path": f"{1 - has_path.mean():.1%}",
        "Blocked links above 0 dB: tracer": f"{heard(traced_db, FITTED).mean():.1%}",
        "Blocked links above 0 dB: `radio.nlos`": f"{heard(nlos_db, FITTED).mean():.1%}",
        "With a path, `radio.nlos` loses more by (median)": (
            f"{np.median((nlos_db - traced_db)[has_path]):.1f} dB"
        ),
    }


def score(city: Links, fit: Fit) -> dict[str, str]:
    """How well a fit tells the city's blocked links."""
    distance_m, exposure, rows = city.distance_m[~city.los], city.exposure[~city.los], {}
    for band in RADIOS:
        traced_db = city.total_db[band][~city.los]
        ours_db, truth = reflected_db(distance_m, exposure, fit, band), heard(traced_db, band)
        at = band.replace("ghz", " GHz")
        rows[f"{at}, above 0 dB: model; tracer"] = (
            f"{heard(ours_db, band).mean():.1%}; {truth.mean():.1%}"
        )
        rows[f"{at}, AUC: model; distance alone"] = (
            f"{auc(-ours_db, truth):.3f}; {auc(-distance_m, truth):.3f}"
        )
        low, high = lead_interval(-ours_db, -distance_m, truth, city.uav[~city.los])
        rows[f"{at}, its lead in AUC, 95% interval"] = f"{low:.3f} to {high:.3f}"
    ours, traced = exposure <= fit.least_exposure, np.isinf(city.total_db[FITTED][~city.los])
    rows["No path: model; tracer"] = f"{ours.mean():.1%}; {traced.mean():.1%}"
    excess_db = city.total_db[FITTED] - path_loss_db(city.distance_m, RADIOS[FITTED])
    rows["With a path, median excess loss: model; tracer"] = (
        f"{np.median(10 * np.log10(excess_loss(exposure[~ours], fit))):.1f} dB; "
        f"{np.median(excess_db[~city.los][~traced]):.1f} dB"
    )
    return rows | {"Constants": _constants(fit)}


def _constants(fit: Fit) -> str:
    return f"{fit.least_exposure:.3f}, {fit.least_loss_db:.1f} dB"


def print_table(title: str, columns: dict[str, dict[str, str]]) -> None:
    print(f"| {title} | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for row in next(iter(columns.values())):
        print(f"| {row} | {' | '.join(column[row] for column in columns.values())} |")
    print()


def report(folder: Path) -> None:
    names = sorted(path.name.removesuffix("_links.npz") for path in folder.glob("*_links.npz"))
    if not names:
        raise InputError(f"{folder} should hold NAME_links.npz and NAME_heights.npz of each city.")
    cities = [read_city(folder, name) for name in names]
    print_table("At 73 GHz", {city.name: check(city) for city in cities})
    if len(cities) > 1:
        fits = [fit_law([other for other in cities if other is not city]) for city in cities]
        held_out = {city.name: score(city, fit) for city, fit in zip(cities, fits, strict=True)}
        print_table("Fitted without the city", held_out)
    print(f"Fitted to all: {_constants(fit_law(cities))}")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    try:
        report(parser.parse_args(argv).folder)
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()

"""Users who stand, in a NumPy file."""

import re

from uav_gym.errors import InputError
from uav_gym.io.maps.raster_files import read_npy
from uav_gym.io.text import StrPath, open_bytes
from uav_gym.io.traces.records import Records


def has_two_columns(path: StrPath) -> bool:
    """Told from the header alone, since the file may be a large map."""
    with open_bytes(path) as stream:
        return re.search(rb"'shape': \(\d+, 2\)", stream.read(256)) is not None


def read_places(path: StrPath) -> Records:
    places, records = read_npy(path).values, Records()
    if places.shape[1] != 2:
        raise InputError(
            f"it has shape {places.shape}, and users who stand should have shape (users, 2), for x "
            "and y. If it is a map, give it as city.file."
        )
    records.standing = True
    for number, (x, y) in enumerate(places):
        records.add_standing(str(number), float(x), float(y))
    return records

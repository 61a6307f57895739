"""The versions that runs and results record."""

import platform
from contextlib import suppress
from importlib import metadata

from uav_gym import __version__

LIBRARIES = ("gymnasium", "numba", "numpy", "scipy", "stable-baselines3", "torch")


def installed_versions() -> dict[str, str]:
    """Of uav-gym, Python, and the libraries that shape the numbers."""
    found = {"uav-gym": __version__, "python": platform.python_version()}
    for library in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found

"""Saving one figure of a report alone."""

import os
from pathlib import Path

from uav_gym.atomic_files import replacing
from uav_gym.errors import InputError, unknown
from uav_gym.trajectory import PICTURES


class SavesFigures:
    """For a result that has a report."""

    @property
    def figures(self) -> tuple[str, ...]:
        """The names of its figures."""
        raise NotImplementedError

    def save_figure(self, name: str, path: str | os.PathLike[str]) -> Path:
        """Write one of `figures` to a .pdf, .png or .svg file, and return its path."""
        from agents.reports import figures  # Matplotlib is slow to import.

        if name not in self.figures:
            raise unknown("figure", name, self.figures)
        if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in PICTURES:
            raise InputError(
                f"The path is {str(path)!r:.80}: it should end in {', '.join(PICTURES)}."
            )
        target = Path(path).expanduser()
        content = figures.picture(figures.BY_NAME[name], self, target.suffix[1:].lower())
        with replacing(target) as scratch:
            scratch.write_bytes(content)
        return target

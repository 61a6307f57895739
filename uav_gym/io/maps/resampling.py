"""A raster on cells that are square on the ground, with north up."""

import numpy as np
from scipy import ndimage

from uav_gym.io import coordinates
from uav_gym.io.coordinates import Points
from uav_gym.io.maps.raster_files import Raster, check_cells


def on_square_cells(
    raster: Raster, steps: Points, origin: tuple[float, float], smooth: bool = False
) -> Raster:
    """`raster.values[row, column]` begins at the coordinates `(column, row) @ steps + origin`.

    New cells take the nearest value, so that walls stay upright, or if `smooth` a linear one.
    """
    rows, columns = raster.values.shape
    corners = np.array([[0, 0], [columns, 0], [0, rows], [columns, rows]]) @ steps + origin
    crs = raster.crs
    if crs and not coordinates.keeps_shapes(crs, corners[2]):
        corners, plane = coordinates.flatten(corners, crs)
        crs = plane.crs if plane.is_local else crs
        corners = plane.to_coordinates(corners)
    cell = float(min(np.linalg.norm(corners[1:3] - corners[0], axis=1) / (columns, rows)))
    low = corners.min(axis=0)
    width, height = np.maximum(np.round((corners.max(axis=0) - low) / cell), 1)
    check_cells(width * height)
    note = "its cells are not square on the ground with north up, so they were resampled"
    grid = np.full((int(height), int(width)), np.nan, np.float32)
    square = raster._replace(
        values=grid, cell=cell, corner=tuple(low.tolist()), notes=(*raster.notes, note), crs=crs
    )
    for band, points in square.cell_centres():
        if raster.crs and crs != raster.crs:
            points = coordinates.transform(points, crs, coordinates.parse_crs(raster.crs))
        at = (points - origin) @ np.linalg.inv(steps)
        inside = ((at >= 0) & (at < (columns, rows))).all(axis=1)
        grid[band].reshape(-1)[inside] = ndimage.map_coordinates(
            raster.values, at[inside].T[::-1] - 0.5, order=int(smooth), mode="nearest"
        )
    return square

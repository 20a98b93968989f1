import numpy as np
from numpy.testing import assert_allclose

from satpy_fy3.science.triangles import Mesh, neighbour_spacing


def test_a_plane_is_kept_and_nothing_is_made_up_in_a_gap_or_beyond_the_edge():
    points = np.stack(np.meshgrid(np.arange(6.0), np.arange(12.0)), axis=-1) * 10
    points[5] = np.nan
    known = np.isfinite(points[..., 0])
    values = (points[known] @ [2, 3])[None]
    values[0, -1] = np.nan
    mesh = Mesh(points[known], np.broadcast_to(neighbour_spacing(points, 10), known.shape)[known])
    x, y = np.array([[13, 27], [25, 50], [51, 20], [49, 109]], float).T
    assert_allclose(mesh.interpolate(values, x, y, smooth=True), [[107, np.nan, np.nan, np.nan]])
    assert mesh.interpolate(values, x, y, smooth=False)[0, 0] == 110

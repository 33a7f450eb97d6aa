"""From the user's coordinates to a plane of unit size, and which places the samples cover."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from skq_xl.arrays import Array, Mask
from skq_xl.spatial.field import trend_basis

EARTH = 6371.0088  # mean radius, km
REMOTE = 10  # widths of the sampled area. A place further off than this is taken for a mistake.


def snapped(values: Array) -> Array:
    """Standardised numbers, to a millionth. Other units then give the same bits, and so the same chains."""
    return np.round(values * 2**20) / 2**20 + 0.0


def _on_sphere(degrees: Array) -> Array:
    longitude, latitude = np.radians(degrees).T
    return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]).T


@dataclass(frozen=True, eq=False)
class Places:
    names: tuple[str, str]
    degrees: bool  # longitude and latitude, in that order
    unit: str | None  # of distance
    sites: Array  # the distinct sample sites, in the user's coordinates

    @cached_property
    def centre(self) -> Array:
        if not self.degrees:
            return self.sites.mean(axis=0)
        x, y, z = _on_sphere(self.sites).mean(axis=0)
        return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])

    def projected(self, points: Array) -> Array:
        """About the centre, in `unit`. Degrees take the azimuthal equidistant projection."""
        if not self.degrees:
            return points - self.centre
        longitude, latitude = self.centre
        axes = _on_sphere(np.array([[longitude + 90, 0], [longitude, latitude + 90], [longitude, latitude]]))
        east, north, up = axes @ _on_sphere(points).T
        off = np.hypot(east, north)
        return np.column_stack([east, north]) * (EARTH * np.arctan2(off, up) / np.maximum(off, 1e-300))[:, None]

    def unwrapped(self, points: Array) -> Array:
        """With longitudes that do not jump at the date line."""
        if not self.degrees:
            return points
        return np.column_stack([points[:, 0] - 360 * np.round((points[:, 0] - self.centre[0]) / 360), points[:, 1]])

    @cached_property
    def scale(self) -> float:
        """The length, in `unit`, that is 1 on the plane."""
        return float(np.sqrt((self.projected(self.sites) ** 2).mean()))

    def plane(self, points: Array) -> Array:
        return snapped(self.projected(points) / self.scale)

    @cached_property
    def _sampled(self) -> Array:
        return self.plane(self.sites)

    @cached_property
    def width(self) -> float:
        """The diagonal of the sampled area, on the plane."""
        return float(np.linalg.norm(np.ptp(self._sampled, axis=0)))

    def nearest(self, points: Array) -> Array:
        """The distance to the nearest sample, on the plane."""
        return KDTree(self._sampled).query(self.plane(points))[0]

    def outside(self, points: Array, slack: float = 1.0) -> Mask:
        """Beyond the samples' outline by more than their usual spacing, or in a gap of three times that."""
        spacing = self.width / len(self.sites)
        beyond = np.zeros(len(points))
        if trend_basis(self._sampled).shape[1] == 3:  # a transect has no outline
            hull = ConvexHull(self._sampled)
            spacing = max(np.sqrt(hull.volume / len(self.sites)), spacing)
            beyond = (self.plane(points) @ hull.equations[:, :2].T + hull.equations[:, 2]).max(axis=1)
        return (beyond > slack * spacing) | (self.nearest(points) > 3 * slack * spacing)

"""Where an instance's places lie on a map, and how large its clients are drawn."""

from typing import Any

import numpy as np

from mccp.io.units import unit_in
from mccp.problem import systems
from mccp.problem.arrays import Floats
from mccp.problem.distances import around_middle, middle_longitude
from mccp.problem.instance import Instance

WEB_RADIUS = 6378137.0
# A marker's area follows its demand, between these multiples of the mean.
_SMALLEST, _LARGEST = 0.15, 8.0


class Ground:
    """In the instance's projection, or in degrees if asked or if that is distorted."""

    def __init__(self, instance: Instance, in_degrees: bool = False) -> None:
        points, system = (
            instance.points,
            systems.on_earth(instance.crs, instance.geometry.in_degrees),
        )
        assert points is not None
        geographic = system is not None and points.shape[1] > 1
        if geographic and not (in_degrees or system.is_geographic):
            geographic = systems.distortion(points[:, :2], system) > systems.MOST_DISTORTION
        self.geographic, self._system, self._demand = geographic, system, instance.demand[:, 0]
        self._middle = middle_longitude(systems.to_lon_lat(points, system)) if geographic else 0

    @property
    def unit(self) -> str:
        """Of a length on the ground."""
        if self.geographic or self._system is None:
            return "m" if self.geographic else "units of x and y"
        return unit_in(systems.unit_name(self._system)) or systems.unit_name(self._system)

    def flat(self, places: Floats) -> Floats:
        if self.geographic and len(places):
            return around_middle(systems.to_lon_lat(places, self._system), self._middle)
        height = places[:, 1] if places.shape[1] > 1 else 0 * places[:, 0]
        return np.column_stack([places[:, 0], height])

    def on_screen(self, flat: Floats) -> dict[str, Any]:
        """For a map that zooms: in web Mercator, as base maps are."""
        x, y = flat.T
        if self.geographic:
            x = WEB_RADIUS * np.radians(x)
            y = WEB_RADIUS * np.arcsinh(np.tan(np.radians(np.clip(y, -89.9, 89.9))))
        return {"x": np.ascontiguousarray(x), "y": np.ascontiguousarray(y)}

    def screen_points(self, flat: Floats) -> Floats:
        return np.column_stack(list(self.on_screen(flat).values()))

    def from_screen(self, x: float, y: float) -> Floats:
        """In the instance's own coordinates."""
        if not self.geographic:
            return np.array([x, y])
        lon, lat = np.degrees([x / WEB_RADIUS, np.arctan(np.sinh(y / WEB_RADIUS))])
        lon_lat = np.array([[(lon + 180) % 360 - 180, lat]])
        return np.asarray(systems.transform(lon_lat, systems.wgs84(), self._system)[0])

    def marker_area(self, demand: Floats) -> Floats:
        """The area of a marker for each demand, as a multiple of the mean demand's."""
        mean = self._demand.mean()
        return np.clip(demand / mean, _SMALLEST, _LARGEST) if mean else np.ones(len(demand))

    def marker_pixels(self) -> Any:
        usual = np.clip(300 / len(self._demand) ** 0.5, 3, 8)
        return (usual * self.marker_area(self._demand) ** 0.5).astype(np.float32)

"""A Sionna scene with our materials, and questions about its geometry."""

from typing import Any

import numpy as np
import shapely

from mmrl.channels.tracing.backend import mi, start
from mmrl.channels.tracing.meshes import areas_m2
from mmrl.channels.tracing.scenes import load_scene
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.storage.files import Location
from mmrl.settings.sections.place import SIONNA_THICKNESS_M, Scene

_SKY_M = 10_000
_KERB_M = 0.5  # what is lower is a road or a lawn


class City:
    """`scene` is the Sionna scene, with one isotropic, vertically polarised antenna at each end.

    Sionna computes in single precision, and its tolerances grow with the distance from its origin.
    So the city keeps its `meshes` in double precision, and moves the scene to where the work is.
    Sionna's coordinates are scene metres less `origin`; every method here speaks in scene metres.
    """

    def __init__(self, settings: Scene, gpu: bool = False, results: Location | None = None) -> None:
        """`results` is the MMRL_HOME that keeps the scene, if it is from a file."""
        start(gpu)
        from sionna import rt

        self.scene, self.meshes, self._ground, self._middle, self.notes = load_scene(
            settings, results
        )
        self.origin, objects = self._middle, self.scene.objects
        self._buildings = [name for name in objects if name != self._ground]
        ground = objects[self._ground].clone(as_mesh=True)
        self._ground_alone = mi.load_dict({"type": "scene", "ground": ground})
        self._paint("ground_material", settings, [self._ground])
        self._paint("building_material", settings, self._buildings)
        for name, material in self.scene.radio_materials.items():
            if not material.is_used:
                self.scene.remove(name)
                continue
            if isinstance(material, rt.ITURadioMaterial):
                _check_band(material.itu_type, settings.frequency_ghz)
            if settings.wall_thickness_m is not None:
                material.thickness = settings.wall_thickness_m
            if settings.scattering is not None:
                material.scattering_coefficient = settings.scattering
        materials = self.scene.radio_materials.values()
        self.scatters = any(material.scattering_coefficient[0] > 0 for material in materials)
        self.scene.frequency = settings.frequency_ghz * 1e9
        self.scene.tx_array = self.scene.rx_array = rt.PlanarArray(
            num_rows=1, num_cols=1, pattern="iso", polarization="V"
        )

    def _paint(self, key: str, settings: Scene, names: list[str]) -> None:
        from sionna import rt

        kind = getattr(settings, key)
        if kind is None:
            return
        if kind not in _bands():
            raise UserError(f"scene.{key} is {kind}: no such material. {suggest(kind, _bands())}")
        _check_band(kind, settings.frequency_ghz)
        material = rt.ITURadioMaterial(key, kind, SIONNA_THICKNESS_M)
        material.frequency_update_callback, properties = None, material.frequency_update_callback
        material.relative_permittivity, material.conductivity = properties(
            mi.Float(settings.frequency_ghz * 1e9)
        )
        for name in names:
            self.scene.objects[name].radio_material = material

    def centre_on(self, origin: np.ndarray) -> None:
        """Moves Sionna's scene, so that its origin is at this point [3] in scene metres."""
        if np.array_equal(origin, self.origin):
            return
        buffers = mi.traverse(self.scene.mi_scene)  # Sionna's own may predate the meshes' names
        for name, mesh in self.meshes.items():
            key = f"{self.scene.objects[name].mi_mesh.id()}.vertex_positions"
            buffers[key] = mi.Float((mesh.vertices - origin).ravel().astype(np.float32))
        buffers.update()
        self.scene.scene_geometry_updated()
        self.origin = np.array(origin)

    def ground_height(self, xy: np.ndarray) -> np.ndarray:
        if not len(xy):  # Dr.Jit would abort the process
            return np.empty(0)
        origins = np.column_stack([xy - self._middle[:2], np.full(len(xy), _SKY_M)])
        hit = self._ground_alone.ray_intersect(_rays(origins, np.tile([0, 0, -1], (len(xy), 1))))
        heights = hit.p.z.numpy().astype(float) + self._middle[2]
        return np.where(hit.is_valid().numpy(), heights, np.nan)

    def ground_bounds(self) -> tuple[float, ...]:
        """West, south, east and north."""
        xy = self.meshes[self._ground].vertices[:, :2]
        return (*xy.min(axis=0).tolist(), *xy.max(axis=0).tolist())

    def footprints(self, within: Any = None) -> list[tuple[shapely.Polygon, float]]:
        """Each group of touching buildings from above, and its greatest height over the ground."""
        faces = np.concatenate(
            [np.empty((0, 3, 3)), *(self.meshes[name].triangles for name in self._buildings)]
        )
        has_shadow = areas_m2(faces)[1] > 1e-3
        faces = faces[has_shadow] if has_shadow.any() else faces  # walls without roofs
        heights_m = faces[..., 2].max(axis=1) - self.ground_height(faces[..., :2].mean(axis=1))
        shadows = (
            shapely.polygons(faces[..., :2])
            if has_shadow.any()
            else shapely.linestrings(faces[..., :2])
        )
        kept = heights_m > _KERB_M
        if within is not None:
            kept &= shapely.intersects(within, shadows)
        shadows, heights_m = shadows[kept], heights_m[kept]
        # Grown by a hair, so that the cracks between neighbours close.
        grown = shapely.buffer(shadows, 0.02, join_style="bevel")
        groups = shapely.get_parts(shapely.union_all(grown).simplify(0.02))
        groups = groups[shapely.area(groups) > 0]
        tops_m = np.zeros(len(groups))
        group, face = shapely.STRtree(shapely.centroid(shadows)).query(groups, "intersects")
        np.maximum.at(tops_m, group, heights_m[face])
        return list(zip(groups, tops_m.tolist(), strict=True))

    def cast(self, origins: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not len(origins):
            return np.empty(0), np.empty((0, 3))
        self.centre_on(self._middle)
        hit = self.scene.mi_scene.ray_intersect(_rays(origins - self._middle, directions))
        normals = hit.n.numpy().T.astype(float)
        away = np.sum(normals * directions, axis=1, keepdims=True) > 0
        return hit.t.numpy().astype(float), np.where(away, -normals, normals)


def _rays(origins: np.ndarray, directions: np.ndarray) -> Any:
    return mi.Ray3f(
        mi.Point3f(np.ascontiguousarray(origins.T, np.float32)),
        mi.Vector3f(np.ascontiguousarray(directions.T, np.float32)),
    )


def _bands() -> dict[str, Any]:
    from sionna.rt.radio_materials.itu import ITU_MATERIALS_PROPERTIES

    return ITU_MATERIALS_PROPERTIES


def _check_band(material: str, frequency_ghz: float) -> None:
    fit = [
        name
        for name, bands in _bands().items()
        if any(low <= frequency_ghz <= high for low, high in bands)
    ]
    if material not in fit:
        solids = ", ".join(name for name in fit if name != "vacuum")
        covered = " and ".join(f"{low:g} to {high:g}" for low, high in _bands()[material])
        raise UserError(
            f"scene.frequency_ghz is {frequency_ghz:g}, but the material {material} is defined "
            f"for {covered} GHz only. Change the frequency, or set scene.building_material or "
            f"scene.ground_material to one that is defined there: {solids or 'none is'}."
        )

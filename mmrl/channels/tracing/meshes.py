"""Triangle meshes in double precision. This file needs no Sionna."""

import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from mmrl.runtime.errors import UserError

_SAME_POINT_M = 1e-4
_FLAT_SINE = 0.01  # faces at a smaller angle make no corner


class Mesh(NamedTuple):
    vertices: np.ndarray  # [vertices, 3], in scene metres
    faces: np.ndarray  # [faces, 3]: indices of vertices

    @property
    def triangles(self) -> np.ndarray:
        """[faces, 3 corners, 3]"""
        return self.vertices[self.faces]


def areas_m2(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The area of each triangle [n, 3, 3], and that of its shadow on the ground."""
    normals = _normals(triangles)
    return np.linalg.norm(normals, axis=1), np.abs(normals[:, 2])


def _normals(triangles: np.ndarray) -> np.ndarray:
    """Each is as long as its triangle's area."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def material_of(shape: Element) -> str:
    """The id of the material of a shape in a stored scene."""
    return next(child.attrib["id"] for child in shape if child.tag in ("ref", "bsdf"))


def read_shape(shape: Element, folder: Path) -> Mesh | None:
    """The PLY or OBJ file of a shape, before its transform; None for any other kind of shape.
    Mitsuba would round the file's coordinates to single precision."""
    import trimesh

    source = shape.find("string[@name='filename']")
    if source is None or (kind := shape.get("type")) not in ("ply", "obj"):
        return None
    data = (folder / source.attrib["value"]).read_bytes()
    if kind == "ply" and b"format ascii" in data[:100]:  # text may hold more digits than it says
        data = re.sub(rb"property float(?:32)? ([xyz])\b", rb"property double \1", data, count=3)
    try:
        mesh = trimesh.load_mesh(io.BytesIO(data), kind, process=False, skip_materials=True)
        found = Mesh(np.array(mesh.vertices, float), np.array(mesh.faces, int))
        if not len(found.faces) or not np.isfinite(found.triangles).all():
            raise ValueError("it has no faces, or a coordinate is not a number")
    except Exception as error:  # its parsers pass on whatever they stumble over
        number = int(Path(source.attrib["value"]).stem) + 1
        raise UserError(
            f"The mesh of shape {number} in scene.file is damaged ({error}). Export it again."
        ) from error
    return found


def joined(meshes: Sequence[Mesh]) -> Mesh:
    starts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
    faces = [mesh.faces + start for mesh, start in zip(meshes, starts, strict=False)]
    return Mesh(np.concatenate([mesh.vertices for mesh in meshes]), np.concatenate(faces))


def welded(mesh: Mesh) -> Mesh:
    """The mesh with its seams closed. Sionna diffracts only on an edge that two faces share."""
    group = _groups(_seams(mesh)[0], len(mesh.vertices))
    return Mesh(mesh.vertices[np.unique(group, return_index=True)[1]], group[mesh.faces])


def has_split_corners(mesh: Mesh) -> bool:
    """Whether two faces meet at an angle along an edge that they do not share."""
    first, second = (_normals(mesh.vertices[mesh.faces[side]]) for side in _seams(mesh)[1].T)
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return bool(np.any(np.linalg.norm(np.cross(first, second), axis=1) > _FLAT_SINE * lengths))


def _seams(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Where two faces meet along an edge that they do not share: the pairs of vertices [2n, 2]
    that coincide, and the pairs of faces [n, 2].

    Where more than two faces meet, as between two houses of a terrace, nothing says which belong
    together, so those are left apart.
    """
    edges = np.stack([mesh.faces, np.roll(mesh.faces, -1, axis=1)], axis=2).reshape(-1, 2)
    unshared = np.flatnonzero(_times_each(edges)[1] == 1)
    if not len(edges := edges[unshared]):
        return edges, edges
    ends, index = np.unique(edges, return_inverse=True)
    close = KDTree(mesh.vertices[ends]).query_pairs(_SAME_POINT_M, output_type="ndarray")
    places = _groups(close, len(ends))[index.reshape(edges.shape)]
    edges = np.take_along_axis(edges, np.argsort(places, axis=1), 1)
    key, times = _times_each(places)
    meeting = np.flatnonzero((times == 2) & (places[:, 0] != places[:, 1]))
    pairs = meeting[np.argsort(key[meeting], kind="stable")].reshape(-1, 2)
    return edges[pairs].swapaxes(1, 2).reshape(-1, 2), unshared[pairs] // 3


def _times_each(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A key for each edge [n, 2], whichever way it runs, and how many edges have that key."""
    key = edges.min(axis=1).astype(np.int64) * (edges.max() + 1) + edges.max(axis=1)
    _, index, counts = np.unique(key, return_inverse=True, return_counts=True)
    return key, counts[index]


def _groups(pairs: np.ndarray, count: int) -> np.ndarray:
    """The group of each of `count` things, of which the pairs [n, 2] belong together."""
    links = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def write_ply(file: Path, mesh: Mesh) -> None:
    header = (
        f"ply\nformat binary_little_endian 1.0\nelement vertex {len(mesh.vertices)}\n"
        "property double x\nproperty double y\nproperty double z\n"
        f"element face {len(mesh.faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    )
    rows = np.zeros(len(mesh.faces), [("corners", "u1"), ("index", "<i4", 3)])
    rows["corners"], rows["index"] = 3, mesh.faces
    file.write_bytes(header.encode() + mesh.vertices.astype("<f8").tobytes() + rows.tobytes())

"""Loading a scene into Sionna."""

import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import shapely
from defusedxml import ElementTree

from mmrl.channels.place.origin import local_origin
from mmrl.channels.tracing.backend import mi
from mmrl.channels.tracing.blocks import write_scene
from mmrl.channels.tracing.ground import added_ground, extent_m2, ground_of
from mmrl.channels.tracing.meshes import (
    Mesh,
    joined,
    material_of,
    read_shape,
    welded,
    write_ply,
)
from mmrl.channels.tracing.towns import HALF_SIDE_M, town
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location
from mmrl.settings.scene_file import stored_scene, unpack_scene
from mmrl.settings.sections.place import TOWN, Scene


class Loaded(NamedTuple):
    scene: Any  # Sionna's, whose coordinates are those of the meshes less `origin`
    meshes: dict[str, Mesh]  # by the name of Sionna's object
    ground: str
    origin: np.ndarray
    notes: list[str]  # of what had to be put right


def load_scene(settings: Scene, results: Location | None) -> Loaded:
    from sionna import rt

    if settings.name == TOWN:
        with tempfile.TemporaryDirectory(prefix="mmrl-") as folder:
            level = shapely.Point(0, 0).buffer(HALF_SIDE_M, cap_style="square")
            write_scene(built := Path(folder, TOWN), town(settings.seed), level, "")
            return _load_file(built / "scene.xml", one_material=True)
    if settings.file is None or results is None:
        scene = rt.load_scene(getattr(rt.scene, str(settings.name)))
        meshes = {name: _mesh_of(item.mi_mesh) for name, item in scene.objects.items()}
        ground = max(meshes, key=lambda name: extent_m2(meshes[name].vertices))
        return Loaded(scene, meshes, ground, np.zeros(3), [])
    with tempfile.TemporaryDirectory(prefix="mmrl-") as folder:
        try:
            file = unpack_scene(stored_scene(results, settings.file), Path(folder))
            return _load_file(file, one_material=settings.building_material is not None)
        except UserError:
            raise
        except (RuntimeError, ValueError) as error:
            raise UserError(f"Sionna cannot load scene.file: {error}") from None


def _load_file(file: Path, one_material: bool) -> Loaded:
    """Sionna gets the scene near the origin, as one welded mesh for each material."""
    from sionna import rt

    root = ElementTree.parse(file).getroot()
    shapes = root.findall("shape")
    parts = [welded(_placed(shape, root, file.parent)) for shape in shapes]
    notes = _mend_materials(root)
    if not (ground := ground_of(parts)):
        ground = [len(parts)]
        parts.append(added_ground(parts))
        material = SubElement(root, "bsdf", type="itu-radio-material", id="mmrl-added-ground")
        SubElement(material, "string", name="type", value="concrete")
        shapes.append(Element("shape"))
        SubElement(shapes[-1], "ref", id="mmrl-added-ground")
        notes.append("the scene has no ground, so a level one was added under its lowest point.")
    groups = defaultdict(list)
    for index, shape in enumerate(shapes):
        if index not in ground:
            groups[None if one_material else material_of(shape)].append(index)
    named = {"ground": ground, **{f"walls-{i}": one for i, one in enumerate(groups.values())}}
    origin = local_origin(np.concatenate([part.vertices for part in parts]))

    rebuilt, meshes = Element("scene", root.attrib), {}
    rebuilt.extend(root.findall("default") + root.findall("bsdf") + root.findall("shape/bsdf"))
    for name, indices in named.items():
        meshes[name] = mesh = welded(joined([parts[index] for index in indices]))
        write_ply(file.with_name(f"{name}.ply"), mesh._replace(vertices=mesh.vertices - origin))
        shape = SubElement(rebuilt, "shape", type="ply", id=f"mmrl-{name}")
        SubElement(shape, "string", name="filename", value=f"{name}.ply")
        SubElement(shape, "boolean", name="face_normals", value="true")
        SubElement(shape, "ref", name="bsdf", id=material_of(shapes[indices[0]]))
    file.write_bytes(tostring(rebuilt))
    meshes = {f"mmrl-{name}": mesh for name, mesh in meshes.items()}
    return Loaded(
        rt.load_scene(str(file), merge_shapes=False), meshes, "mmrl-ground", origin, notes
    )


def _mend_materials(root: Element) -> list[str]:
    """A name such as itu_brick_wall gets the ITU material that it contains, or else brick."""
    from sionna.rt.radio_materials.itu import ITU_MATERIALS_PROPERTIES as known

    notes = []
    for material in root.iter("bsdf"):
        kind = material.find("string[@name='type']")
        if material.get("type") != "itu-radio-material" or kind is None:
            continue
        if (name := kind.get("value", "")) not in known and not name.startswith("$"):
            within = [one for one in known if f"_{one}_" in f"_{name.lower()}_"]
            kind.set("value", max(within, key=len, default="brick"))
            notes.append(f"Sionna knows no material {name}, so it became {kind.get('value')}.")
    return notes


def _placed(shape: Element, root: Element, folder: Path) -> Mesh:
    """A shape's mesh after its transform, which Mitsuba would apply in single precision."""

    def alone(*children: Element) -> str:
        scene = Element("scene", root.attrib)
        scene.extend(root.findall("default"))
        SubElement(scene, "shape", type=shape.get("type", "")).extend(children)
        return tostring(scene, "unicode")

    if (mesh := read_shape(shape, folder)) is None:
        for source in shape.findall("string[@name='filename']"):
            source.set("value", str(folder / source.attrib["value"]))
        own = [child for child in shape if child.tag not in ("transform", "ref", "bsdf")]
        found = mi.load_string(alone(*own)).shapes()
        if len(found) != 1 or not found[0].is_mesh():
            raise ValueError(f"a {shape.get('type')} is no triangle mesh. Convert it to one.")
        mesh = _mesh_of(found[0])
    if (transform := shape.find("transform")) is None:
        return mesh
    config = mi.parser.ParserConfig(mi.variant())
    parsed = mi.parser.parse_string(config, alone(transform))
    mi.parser.transform_upgrade(config, parsed)
    (props,) = (node.props for node in parsed.nodes if "to_world" in node.props)
    matrix = props["to_world"].matrix.numpy()
    return mesh._replace(vertices=mesh.vertices @ matrix[:3, :3].T + matrix[:3, 3])


def _mesh_of(shape: Any) -> Mesh:
    vertices = shape.vertex_positions_buffer().numpy().reshape(-1, 3).astype(float)
    return Mesh(vertices, shape.faces_buffer().numpy().reshape(-1, 3).astype(int))

"""A user's Mitsuba scene, kept in MMRL_HOME under a hash of its contents.

Settings hold that hash in place of the path. So results do not depend on where the file lay, and
every node of a cluster finds the scene.
"""

import hashlib
import io
import re
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location, atomic_write, check_format
from mmrl.runtime.storage.home import home
from mmrl.runtime.storage.text import check_file, parse_xml, read_text
from mmrl.settings.sections.place import SIONNA_THICKNESS_M

FORMAT = 1
STORED = re.compile("sha256:[0-9a-f]{24}")
SCENE_MB = 1000  # with its meshes
_XML_MB = 50
_RADIO = ("itu-radio-material", "radio-material")


def stored_scene(results: Location, reference: str) -> Location:
    return results / "scenes" / f"{reference.removeprefix('sha256:')}.zip"


def store_scene(path: Path) -> str:
    """Returns the scene's reference."""
    files = read_scene(path)
    hashes = b"".join(hashlib.sha256(data).digest() for data in files.values())
    reference = f"sha256:{hashlib.sha256(hashes).hexdigest()[:24]}"
    if not (stored := stored_scene(home(), reference)).exists():
        with (
            atomic_write(stored) as scratch,
            zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as out,
        ):
            out.comment = b"%d" % FORMAT
            for name, data in files.items():
                out.writestr(name, data)
    return reference


def unpack_scene(stored: Location, folder: Path) -> Path:
    try:
        with zipfile.ZipFile(io.BytesIO(stored.read_bytes())) as archive:
            check_format(stored, int(archive.comment), FORMAT)
            archive.extractall(folder)
    except (FileNotFoundError, zipfile.BadZipFile):
        raise UserError(
            f"The scene {stored} is missing or damaged. Delete it if it is there, and run the "
            "command on the environment file that names the scene."
        ) from None
    return folder / "scene.xml"


def read_scene(path: Path) -> dict[str, bytes]:
    """scene.xml and its meshes, put right for Sionna."""
    root = _parse(path)
    for extra in [child for child in root if child.tag not in ("bsdf", "shape", "default")]:
        root.remove(extra)  # lights, cameras and textures, which may name further files
    files: dict[str, bytes] = {}
    for number, shape in enumerate(root.findall("shape")):
        shape.attrib.pop("name", None)
        shape.set("id", f"shape-{number}")
        for light in shape.findall("emitter"):
            shape.remove(light)
        if shape.find("bsdf") is None and shape.find("ref") is None:
            SubElement(shape, "bsdf", id=f"none-{number}")
        for source in shape.findall("string[@name='filename']"):
            mesh = path.parent / source.get("value", "").replace("\\", "/")
            if mesh.suffix.lower() not in (".ply", ".obj", ".serialized") or not mesh.is_file():
                raise UserError(f"{path} needs the mesh {mesh}. Copy the scene with its meshes.")
            check_file(mesh, SCENE_MB - sum(map(len, files.values())) // 10**6)
            source.set("value", f"{number}{mesh.suffix.lower()}")
            files[source.attrib["value"]] = mesh.read_bytes()
    for number, material in enumerate(_materials(root)):
        if material.get("type") in _RADIO:
            material.attrib.setdefault("id", f"unnamed-{number}")
            continue
        kind = _itu_kind(material)
        kept = material.findall("float[@name='thickness']") + material.findall("*[@name='type']")
        material[:] = kept if kind else []
        material.attrib = {"type": _RADIO[0], "id": material.get("id") or f"{len(files)}"}
        if material.find("*[@name='type']") is None:
            SubElement(material, "string", name="type", value=kind or "brick")
    for element in root.iter():
        element.text = element.tail = None
    return {"scene.xml": tostring(root), **files}


def plain_materials(path: Path) -> list[str]:
    """The materials that say nothing of radio waves. They are taken for brick."""
    plain = (one for one in _materials(_parse(path)) if one.get("type") not in _RADIO)
    return [one.get("id", "") for one in plain if not _itu_kind(one)]


def stated(path: Path, quantity: str) -> set[float]:
    """The values that a scene's materials give for a quantity, such as `thickness`."""
    root, values = _parse(path), set()
    defaults = {f"${one.get('name')}": one.get("value", "") for one in root.findall("default")}
    for material in _materials(root):
        if quantity != "thickness" and _itu_kind(material):
            continue  # of a material that is named like that, Sionna reads nothing else
        for text in (one.get("value", "") for one in material.findall(f"*[@name='{quantity}']")):
            with suppress(ValueError):  # Sionna names such a mistake when it loads the scene
                values.add(float(defaults.get(text, text)))
    return values


def states_thickness(file: str) -> bool:
    """Whether the materials of a stored scene have a thickness that its author chose."""
    if not (STORED.fullmatch(file) and (stored := stored_scene(home(), file)).exists()):
        return False
    with tempfile.TemporaryDirectory(prefix="mmrl-") as folder:
        return bool(stated(unpack_scene(stored, Path(folder)), "thickness") - {SIONNA_THICKNESS_M})


def _parse(path: Path) -> Element:
    root = parse_xml(read_text(path, _XML_MB), path)
    if root.tag != "scene" or root.find("shape") is None:
        raise UserError(
            f"{path} is not a Mitsuba scene with shapes. To use a map, run `mmrl new --map`."
        )
    if root.find(".//include") is not None:
        raise UserError(f"{path} includes other files. Export the scene as one XML file.")
    return root


def _materials(root: Element) -> list[Element]:
    return root.findall("bsdf") + root.findall("shape/bsdf")


def _itu_kind(material: Element) -> str | None:
    """Blender calls its second concrete mat-itu_concrete.001."""
    found = re.match(r"(?:mat-)?itu[_-]([a-z_]*[a-z])", material.get("id", ""), re.IGNORECASE)
    return found[1].lower() if found else None

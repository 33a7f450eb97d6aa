"""Build skq.xlam."""

import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

from pyopenvba import ExcelFile

from skq_installer.archives import write_zip
from skq_installer.macros import modules
from skq_installer.ribbon_xml import ribbon_xml

RIBBON_PART = "customUI/customUI14.xml"
_RIBBON_LINK = (
    '<Relationship Id="rIdRibbon" Type="http://schemas.microsoft.com/office/2007/relationships/ui/extensibility" '
    f'Target="{RIBBON_PART}"/>'
)


def build_xlam(path: Path, interpreter: str) -> None:
    """Write the Excel add-in, which will run `interpreter` and no other."""
    with TemporaryDirectory() as folder:
        draft = Path(folder, "skq.xlam")
        with ExcelFile.create_new(draft) as addin:
            project = addin.vba_project()
            for name, source in modules(interpreter).items():
                write = addin.set_module if name in addin.module_names() else project.add_module
                write(name, source.replace("\n", "\r\n"))
            project.delete_module("Module1")
            addin.save()
        with zipfile.ZipFile(draft) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
    end = b"</Relationships>"
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(end, _RIBBON_LINK.encode() + end)
    write_zip(path, {**parts, RIBBON_PART: ribbon_xml()})

"""Build skq.oxt, the same formulas for LibreOffice Calc."""

from importlib.resources import files
from pathlib import Path
from xml.sax.saxutils import escape

from skq_udfs.arguments import DATA
from skq_udfs.declaration import Formula
from skq_udfs.features import formulas

from skq_installer.archives import write_zip
from skq_xl import __version__

IDENTIFIER = "org.skqxl.formulas"

_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_KINDS = {
    "formulas.idl": "uno-typelibrary;type=RDB",
    "skq_formulas.py": "uno-component;type=Python",
    "CalcAddIns.xcu": "configuration-data",
    "Jobs.xcu": "configuration-data",
}
_MANIFEST = "{}<manifest:manifest xmlns:manifest='http://openoffice.org/2001/manifest'>{}</manifest:manifest>".format(
    _XML,
    "".join(
        f'<manifest:file-entry manifest:media-type="application/vnd.sun.star.{kind}" manifest:full-path="{name}"/>'
        for name, kind in _KINDS.items()
    ),
)
_DESCRIPTION = f"""{_XML}<description xmlns="http://openoffice.org/extensions/description/2006">
<identifier value="{IDENTIFIER}"/><version value="{__version__}"/>
<display-name><name lang="en">skq-xl formulas</name></display-name>
</description>
"""


def build_oxt(path: Path, interpreter: str) -> None:
    """Write the LibreOffice extension, which will run `interpreter` and no other."""
    sources = files("skq_installer") / "calc"
    component = (sources / "component.py").read_text("ascii")
    component = component.replace("FORMULAS = []", f"FORMULAS = {list(formulas())!a}")
    parts = {
        "META-INF/manifest.xml": _MANIFEST,
        "description.xml": _DESCRIPTION,
        "formulas.idl": _interface(),
        "CalcAddIns.xcu": _configuration(),
        "Jobs.xcu": (sources / "Jobs.xcu").read_text("ascii"),
        "skq_formulas.py": component.replace('INTERPRETER = ""', f"INTERPRETER = {interpreter!a}"),
    }
    write_zip(path, parts)


def _interface() -> str:
    """LibreOffice reads this text as a type library, so no SDK is needed."""
    known = (
        "module com { module sun { module star { module uno { published interface XInterface; };\n"
        "module beans { published interface XPropertySet; }; module table { published interface XCellRange; }; }; }; };"
    )
    methods = "\n".join(map(_method, formulas().values()))
    return f"{known}\nmodule org {{ module skqxl {{ interface XFormulas {{\n{methods}\n}}; }}; }};\n"


def _method(formula: Formula) -> str:
    """The data come as a range, which knows its place, its errors and its dates. An `any` is values only, but may be
    omitted or be a constant. LibreOffice itself supplies the document."""
    kinds = ("com::sun::star::table::XCellRange" if each is DATA else "any" for each in formula.arguments)
    parameters = "".join(f", [in] {kind} p{at:02}" for at, kind in enumerate(kinds))
    return f"sequence< sequence< any > > {formula.name}([in] com::sun::star::beans::XPropertySet document{parameters});"


def _configuration() -> str:
    functions = "\n".join(map(_function, formulas().values()))
    return (
        f'{_XML}<oor:component-data xmlns:oor="http://openoffice.org/2001/registry" oor:name="CalcAddIns" '
        'oor:package="org.openoffice.Office"><node oor:name="AddInInfo">'
        f'<node oor:name="org.skqxl.Formulas" oor:op="replace"><node oor:name="AddInFunctions">\n{functions}\n'
        "</node></node></node></oor:component-data>\n"
    )


def _function(formula: Formula) -> str:
    parameters = "".join(_node(f"p{at:02}", each.name, each.help) for at, each in enumerate(formula.arguments))
    return _node(
        formula.name,
        formula.name,
        formula.help,
        '<prop oor:name="Category"><value>Add-In</value></prop>'
        f'{_text("CompatibilityName", formula.name)}<node oor:name="Parameters">{parameters}</node>',
    )


def _node(key: str, name: str, help: str, more: str = "") -> str:
    return (
        f'<node oor:name="{key}" oor:op="replace">{_text("DisplayName", name)}{_text("Description", help)}{more}</node>'
    )


def _text(name: str, value: str) -> str:
    return f'<prop oor:name="{name}"><value xml:lang="en-US">{escape(value)}</value></prop>'

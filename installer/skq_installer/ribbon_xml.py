"""The SKQ tab, as Office's customUI XML."""

from itertools import groupby
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from skq_udfs.declaration import Button
from skq_udfs.features import buttons

NAMESPACE = "http://schemas.microsoft.com/office/2009/07/customui"
CALLBACK = "PressButton"


def ribbon_xml() -> bytes:
    root = Element("customUI", xmlns=NAMESPACE)
    tab = SubElement(SubElement(SubElement(root, "ribbon"), "tabs"), "tab", id="skq", label="SKQ", keytip="K")
    for at, (group, members) in enumerate(groupby(buttons().values(), lambda each: each.group)):
        SubElement(tab, "group", id=f"skq_group_{at}", label=group.label).extend(map(_control, members))
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True)


def _control(button: Button) -> Element:
    looks = {
        "id": f"skq_{button.name}",
        "label": button.label,
        "imageMso": button.icon,
        "size": "large" if button.large else "normal",
        "screentip": button.label,
        "supertip": button.help,
    }
    if not button.choices:
        return Element("button", looks | {"tag": button.name, "onAction": CALLBACK})
    menu = Element("menu", looks)
    for at, (key, label) in enumerate(button.choices().items()):
        item = {"id": f"{looks['id']}_{at}", "label": label, "tag": f"{button.name}:{key}", "onAction": CALLBACK}
        SubElement(menu, "button", item)
    return menu

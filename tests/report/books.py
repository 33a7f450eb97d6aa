"""Ways to look inside a saved workbook that do not go through the code that wrote it."""

import zipfile

import openpyxl
from lxml import etree
from openxml_audit import OpenXmlValidator

NS = {
    "c": "http://schemas.openxmlformats.org/drawingml/2006/chart",
    "a": "http://schemas.openxmlformats.org/drawingml/2006/main",
}


def audit(path):
    return [str(error) for error in OpenXmlValidator().validate(path).errors]


def charts(path):
    with zipfile.ZipFile(path) as book:
        count = sum(name.startswith("xl/charts/chart") for name in book.namelist())
        return [etree.fromstring(book.read(f"xl/charts/chart{number + 1}.xml")) for number in range(count)]


def find(node, path):
    return node.xpath(path, namespaces=NS)


def cached(node, path):
    return [float(value) for value in find(node, f"{path}//c:pt/c:v/text()")]


def cells(path):
    return [
        cell
        for sheet in openpyxl.load_workbook(path)
        for row in sheet.iter_rows()
        for cell in row
        if cell.value is not None
    ]

"""A Report is tables, charts and notes as plain data; the workbook and the JSON are renderings of it."""

from skq_xl.report.blocks import Block, HeatMap, Report, Sheet, Text
from skq_xl.report.charts import Axis, Band, Chart, Line, Points, Series
from skq_xl.report.inputs import data_sheet, settings_sheet
from skq_xl.report.json_text import to_json
from skq_xl.report.tables import Above, Cell, Choice, Column, Formula, Table
from skq_xl.report.workbook import write_workbook

__all__ = [
    "Above", "Axis", "Band", "Block", "Cell", "Chart", "Choice", "Column", "Formula", "HeatMap", "Line", "Points",
    "Report", "Series", "Sheet", "Table", "Text", "data_sheet", "settings_sheet", "to_json", "write_workbook",
]  # fmt: skip

"""Make the files in workbook_templates/ again. Run it from the top of a checkout."""

from pathlib import Path

from skq_xl import templates

if __name__ == "__main__":
    for name in templates.names():
        templates.write(name, Path("workbook_templates", f"{name}.xlsx"))

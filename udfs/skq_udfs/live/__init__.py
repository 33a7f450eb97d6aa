"""The open workbook, through xlwings. Every call here must exist in both its Windows and its macOS back end."""

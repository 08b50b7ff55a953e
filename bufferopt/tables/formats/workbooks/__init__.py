"""Sheets of .xlsx, .xls and .ods files as grids.

python-calamine reads all three, but not safely for a table in which one cell changes the answer. It gives an
error such as #REF! and a formula that was never calculated as blank or 0, drops the number formats that tell
2% from 0.02, and allots a hundred million cells to a file of a few kilobytes. openpyxl cannot tell such a
formula from a blank, or give merged cells, without loading a whole workbook, and nothing bounds that.
"""

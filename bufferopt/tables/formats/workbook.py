"""Until the line reader opens workbooks through ``opening``."""

from bufferopt.tables.formats.kind import LINE
from bufferopt.tables.formats.opening import File, open_workbook
from bufferopt.tables.formats.workbooks import base


def Workbook(data: bytes, name: str) -> base.Workbook:
    return open_workbook(File(name, data), LINE.limits)

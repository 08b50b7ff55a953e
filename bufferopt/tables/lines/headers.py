from bufferopt.tables.lines.header.titles import fields_named  # noqa: F401

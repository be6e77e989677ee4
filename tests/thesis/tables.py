"""Reading a study's tables in the tests."""


def rows(study, index=0):
    """A table's rows as dictionaries, by heading."""
    table = list(study.tables.values())[index]
    return [dict(zip(table.headings, row, strict=True)) for row in table.rows]


def column(study, heading, index=0):
    return [row[heading] for row in rows(study, index)]

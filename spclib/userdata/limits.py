"""How large a file may be, once it is unpacked, and how much of it is looked at to tell its form."""

MOST_BYTES = 500_000_000
MOST_CELLS = 50_000_000
MOST_SHEET_CELLS = 20_000_000  # a workbook is held whole, at 32 bytes for each cell, empty or not
MOST_COLUMNS = 5_000
LONGEST_LINE = 1_000_000
HEAD_LINES = 500  # for the separator and the header
SAMPLE_ROWS = 200  # for what each column holds


def check_bytes(count: int) -> None:
    if count > MOST_BYTES:
        raise ValueError(f"it has {count:,} bytes or more, unpacked; the limit is {MOST_BYTES:,}")


def check_cells(rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise ValueError(f"it has {columns:,} columns; the limit is {MOST_COLUMNS:,}")
    if rows * columns > MOST_CELLS:
        raise ValueError(f"it has more than {MOST_CELLS:,} cells, which is the limit")

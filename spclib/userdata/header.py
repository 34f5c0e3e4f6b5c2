"""Where a table's data start, and what its columns are called."""

import re
from collections.abc import Callable, Sequence

import pandas as pd

from spclib.userdata import cells, words
from spclib.userdata.body import TIME, Body
from spclib.userdata.cells import Row

_MOST_LIMITS = 12  # rows of numbers without a key, between the header and the data


def find_header(
    rows: Sequence[Row], lines: Sequence[int], wanted: Sequence[str], given: int | None
) -> tuple[Row, int | None, int]:
    """The names, and the positions of their line and of the first data row among the file's first `rows`.

    `lines` are the rows' numbers in the file. A header that is `given` is the first row.
    """
    # A few new rows may stand under a long preamble, but the baseline has said what the names are.
    named = [0] if given else [i for i, row in enumerate(rows) if given is None and words.has_all(row, wanted)]
    below = named[0] + 1 if named else 0
    if not rows[below:]:
        raise ValueError("it has a header but no rows of data")
    if not (body := Body(rows[below:])).measured:
        raise ValueError(
            f"it has no rows of numbers; a row reads {words.listed(rows[-1][:6])}. "
            "Write numbers without their units, and close any quotation mark. If the data start later, see --header"
        )
    fitting = [i for i in range(below, len(rows)) if body.is_data(rows[i])] or [len(rows) - 1]
    start = next((i for i in fitting if body.is_full(rows[i])), fitting[0])
    if named or given == 0:
        line = max((i for i in named if i < start), default=None)  # a title may mention the names too
    else:
        line = _choose([i for i in range(start) if body.may_name(rows[i])], rows, lines, body)
    if line is None and given is None and not body.keys and body.numbers_columns(rows[start]) and rows[start + 1 :]:
        return rows[start], start, start + 1
    if line is None:
        while start and len(rows[start - 1]) == body.width and body.is_data(rows[start - 1]):
            start -= 1
        return [""] * body.width, None, start
    start = next((i for i in range(line + 1, start) if body.is_data(rows[i], leniently=True)), start)
    limits = [i for i in range(line + 1, start) if body.is_full(rows[i])]
    timed = any(map(TIME.match, rows[start]))
    if len(limits) > _MOST_LIMITS or len(limits) == 1 and not timed:  # they may as well be data with odd labels
        start = limits[0]
    return _told_apart(rows[:start], line, body), line, start


def _choose(found: list[int], rows: Sequence[Row], lines: Sequence[int], body: Body) -> int | None:
    """Of the lines that could hold the names, each test in turn drops those that fail it, unless all do."""
    # An empty line sets a title off from the names. But under a full row of names, it may set off a mark such as BEGIN.
    full = [i for i in found if len(rows[i]) == body.width > 1 and all(rows[i])]
    marks = [i for i in found if i - 1 in full and (body.width > 2 or re.fullmatch("[A-Z_ ]{6,}", "".join(rows[i])))]
    last = max((i for i in found if body.names_key(rows[i]) or not (body.has_units(rows[i]) or i in marks)), default=0)
    tests: list[Callable[[int, Row], bool]] = [
        lambda i, row: lines[last] - lines[i] <= sum(i < k <= last for k in found),  # no other line comes between
        lambda i, row: len(body.values(row)) == len(body.measured),  # it names every measurement
        lambda i, row: not body.has_units(row) or body.names_key(row) and all(rows[k][0] for k in found),
        lambda i, row: body.names_key(row),
        lambda i, row: not any(map(cells.is_value, row)),
        lambda i, row: all(row[j] for j in body.keys),  # units leave the cell above the times empty
        lambda i, row: body.is_distinct(row),
        lambda i, row: not _is_prose(rows[i]) or i == found[-1] and row[0][:1] != "#",
        lambda i, row: all(row[j] for j in body.used) and not any(row[body.width + (row[0] == "#") :]),  # as wide
        lambda i, row: not any(map(words.UNIT.fullmatch, row)) and not set(body.values(row)) <= words.UNIT_LETTERS,
    ]
    for test in tests:
        found = [i for i in found if test(i, body.padded(rows[i]))] or found
    if len({tuple(rows[i]) for i in found}) > 1:
        upper, lower = (f"line {lines[i]} ({words.listed(rows[i][:4])})" for i in found[-2:])
        raise ValueError(
            f"the names may be in {upper} or in {lower}: pass --header and the line's number. "
            "If a word stands for a missing value, pass --missing-codes"
        )
    return found[0] if found else None


def _is_prose(row: Row) -> bool:
    """A comment, a key with its colon, several words alone, or a space after a comma where the data have none."""
    is_sentence = " " in words.plain(row[0]) and " " in row[0] if len(row) == 1 else row[1].startswith(" ")
    return is_sentence or bool(re.search(r"^[#*`]|[:=]", row[0]))


def _told_apart(rows: Sequence[Row], line: int, body: Body) -> Row:
    """Names that repeat are joined with the first line that tells them apart, as Temp is with Min and Max."""
    headers = [rows[line]]
    for higher, lower in [(rows[line], row) for row in rows[line + 1 :]] + [(row, rows[line]) for row in rows[:line]]:
        tops = pd.Series(body.padded(higher)).replace("", None).ffill().fillna("")  # a merged cell fills only its left
        headers.append([f"{top} {name}" for top, name in zip(tops, lower, strict=False)])
    return next(filter(body.is_distinct, headers), rows[line])

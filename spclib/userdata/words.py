"""Names of columns, and the few that are known. Each list answers a question that a table's shape leaves open."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence


def canonical(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())


def has_all(row: Iterable[str], wanted: Sequence[str]) -> bool:
    return bool(wanted) and set(wanted) <= set(map(canonical, row))


def listed(names: Sequence[str]) -> str:
    return ", ".join([repr(name[:60]) for name in names[:20]] + (["..."] if len(names) > 20 else []))


def plain(name: str) -> str:
    """Without capitals, punctuation and the unit in brackets. TagName is two words."""
    text = re.sub(r"(?<=.)[(\[].*[)\]]|(?<=[a-z])(?=[A-Z])", " ", name[:100])
    return " ".join(re.findall(r"[^\W_]+", text)).lower() or text.strip()


def _named(pattern: str) -> Callable[[str], bool]:
    return lambda name: bool(re.fullmatch(pattern, plain(name)))


# Times that were shuffled, and the numbers of batches in any order, look like a measurement.
ORDER = _named("(date|time|date ?time|time ?stamp|period|t|index|row|obs(ervation)?|sample|no|#)( (s|ms|sec|min|h))?")
ITEM = _named(
    "(.* )?(id|nr|order)|.*nummer|s ?n|millitm|(part|order|job|heat) (no|num|number)"
    "|(subgroup|batch|lot|serial|station|site|operator|machine|cavity|shift)( no| num| number)?"
)
# The months of a seasonal series lie at different levels, as several series do.
CALENDAR = _named("year|quarter|month|week( ?day| no)?|day|hour|minute")
# A flag that is seldom raised looks like a count of rare events, and a set point like a stuck sensor.
SETTING = _named(
    r"(.* )?(quality|status|flag|alarm|code|set ?point|sp|nominal|target|[ul][sc]l|size|n|line|plant"
    r"|latitude|longitude)( \d+)?"
)
# Sensors at the same level look like one series, and a mean among people's names like one of them.
SERIES = _named("(tag|var(iable)?|sensor|channel|parameter|metric|signal|series|station)( ?name| ?id)?")
SUMMARY = _named("(.* )?((sub)?totals?|sum|mean|average|avg)")
# A row of units looks like a row of names.
ABOUT = _named("units?|description")
UNIT = re.compile(
    r"""[(\[].*[)\]] | \S{0,6}[/°%µμΩ²³^℃]\S{0,6} | (?i: deg.* | celsius | kelvin | percent | volts? | watts? | units?
    | [khm]?pa | m?bar | psi | [kcmun]m | [km]g | lbs? | in | m[lsva] | k[nvw] | k?hz | [rp]pm | pcs | sec | min )""",
    re.VERBOSE,
)
UNIT_LETTERS = frozenset("smghlAVWKCFNL")

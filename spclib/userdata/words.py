"""Names of columns, and the few that are known. They only answer what the table's shape leaves open."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence


def canonical(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())


def has_all(row: Iterable[str], wanted: Sequence[str]) -> bool:
    return bool(wanted) and set(wanted) <= set(map(canonical, row))


def listed(names: Sequence[str]) -> str:
    shown = ", ".join(repr(name[:60]) for name in names[:20])
    return f"{shown}, ..." if len(names) > 20 else shown


def plain(name: str) -> str:
    """Without capitals, punctuation and the unit in brackets. TagName is two words."""
    text = re.sub(r"(?<=.)[(\[].*[)\]]|(?<=[a-z])(?=[A-Z])", " ", name[:100])
    return " ".join(re.findall(r"[^\W_]+", text)).lower() or text.strip()


def _named(words: str) -> Callable[[str], bool]:
    """A test for alternatives that are set apart by white space, in which _ stands for a space or none."""
    pattern = re.compile("|".join(words.split()).replace("_", " ?"))
    return lambda name: bool(pattern.fullmatch(plain(name)))


ORDER = _named("(date|time|date_time|time_stamp|period|t|index|row|obs|observation|sample|no|#)(_(s|ms|sec|min|h))?")
TIME = _named(".*(date|time|stamp|epoch|elapsed|zeit|datum).* x_value ts t ms sec(ond)?s? min(ute)?s? hours? days")
CALENDAR = _named("year quarter month week(_no)? day doy hour minute")
ITEM = _named(
    r"""(.*\s)?id (sub_group|batch|lot|serial|station|site|operator|machine|record|cavity|shift)(_(no|nr|number))?
    (part|order|job)_(no|nr|number) week_day millitm"""
)
SETTING = _named(r"(.*\s)?(quality|status|flag|alarm|code|set_point|nominal|target|[ul]sl|latitude|longitude)(\s\d+)?")
SERIES = _named("(tag|var(iable)?|sensor|channel|param(eter)?|metric|signal|series|station|feature)(_(name|id))?")
SUMMARY = _named(r"(.*\s)?((sub)?totals?|sum|mean|average|avg)")
ABOUT = _named("units? description")

UNIT = re.compile(
    r"""[(\[].*[)\]] | \S{0,6}[/°%µμΩ²³^℃]\S{0,6} | deg.* | celsius | kelvin | percent | pct | volts? | watts? | units?
    | [khm]?pa | m?bar | psi | [kcmun]m | [km]g | lbs? | in | m[lsva] | k[nvw] | k?hz | rpm | ppm | pcs
    | sec | min | \#?yr | mo | dy | hr | mn""",
    re.IGNORECASE | re.VERBOSE,
)
UNIT_LETTERS = frozenset("smghlAVWKCFNL-1")

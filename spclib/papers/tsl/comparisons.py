"""The paper's simulations (Section 3), and our late shift."""

from spclib.papers.tsl.in_control import Figure2, Table1
from spclib.papers.tsl.late import LateShift
from spclib.papers.tsl.race import Figure3

COMPARISONS = (Table1, Figure2, Figure3, LateShift)

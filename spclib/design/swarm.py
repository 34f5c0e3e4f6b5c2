"""The searches that tune a chart. They are written in `spclib.core.search`, since the SVR uses them."""

from spclib.core.search import RandomSearch, Range, Search, Swarm

__all__ = ["RandomSearch", "Range", "Search", "Swarm"]

from .second_order import FilterDesign as FilterDesign
from .second_order import design_ewma as design_ewma
from .second_order import design_filter as design_filter
from .swarm import RandomSearch as RandomSearch
from .swarm import Swarm as Swarm

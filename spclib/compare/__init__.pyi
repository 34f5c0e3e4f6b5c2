from .comparison import Comparison as Comparison
from .result import Result as Result

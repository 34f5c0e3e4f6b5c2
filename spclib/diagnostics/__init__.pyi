from .changepoint import change_point as change_point
from .changepoint import change_scores as change_scores

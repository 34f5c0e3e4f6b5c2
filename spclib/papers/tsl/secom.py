"""The part of the SECOM data that Qiu and Xie (2022) and Xie and Qiu (2022) analyse.

Neither paper names its columns or rows. notebooks/03_ml.ipynb finds them from the printed correlations.
"""

import numpy as np
import pandas as pd

from spclib.core.stage import Array

COLUMNS = (29, 79, 44, 55, 324)
FIRST_ROW, LAST_ROW = 200, 799
"""Columns and rows of secom.data, counted from 1."""
BASELINE = 500


def selection(table: Array) -> pd.DataFrame:
    """The papers' variables X1 to X5 at their times 1 to 600. Missing values are interpolated linearly.

    Parameters
    ----------
    table
        The numbers of secom.data: 1567 rows and 590 columns.

    Examples
    --------
    In a table whose entries are their columns' numbers:

    >>> selection(np.tile(np.arange(1, 591), (1567, 1))).loc[600].tolist()
    [29, 79, 44, 55, 324]
    """
    if table.ndim != 2 or len(table) < LAST_ROW or table.shape[1] < max(COLUMNS):
        raise ValueError(f"secom.data has 1567 rows and 590 columns, but this table has shape {table.shape}")
    chosen = table[FIRST_ROW - 1 : LAST_ROW, np.subtract(COLUMNS, 1)]
    times = pd.RangeIndex(1, len(chosen) + 1, name="time")
    frame = pd.DataFrame(chosen, times, [f"X{j}" for j in range(1, len(COLUMNS) + 1)])
    return frame.interpolate(limit_direction="both")

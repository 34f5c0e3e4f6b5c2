"""The Markov chain by which the paper says that it found its limits (its appendix, after Runger and Prabhu)."""

import numpy as np
from scipy import special


def chain_arl(limit: float, smoothing: float, dim: int, states: int = 200) -> float:
    r"""The ARL of `mewma_arl` as the first entry of :math:`(I - P)^{-1} \mathbf 1`.

    :math:`P` holds the chances of a step from the middle of one ring of :math:`[0, R]` into another. There are
    `states` rings around the central one.

    Examples
    --------
    A limit that the paper's Table 1 gives for an ARL of 200:

    >>> round(chain_arl(33.025, 0.2, 16))
    200
    """
    width = np.sqrt(limit / (smoothing * (2 - smoothing))) / (states + 0.5)
    ring = np.arange(states + 1)
    outer_edges, shrunk_middles = (ring + 0.5) * width, (1 - smoothing) * ring * width
    within = special.chndtr(outer_edges**2, dim, shrunk_middles[:, None] ** 2)
    transitions = np.diff(within, axis=1, prepend=0)
    return float(np.linalg.solve(np.eye(states + 1) - transitions, np.ones(states + 1))[0])

"""The searches for filters, as jobs. A flat optimum has no stable coefficients, so each is audited by its ARLs."""

from dataclasses import astuple
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from spclib.design.second_order import FilterDesign, calibrated, design_ewma, design_filter
from spclib.papers.oslf.descent import descend
from spclib.papers.oslf.examples import ARL0, Example
from spclib.papers.oslf.fixed_noise import FixedNoise
from spclib.papers.oslf.general import design_general_filter
from spclib.runlength.filter_quadrature import FilterQuadrature, Shape
from spclib.runlength.mean_path import IN_CONTROL
from spclib.store.jobs import Task

Search = partial(Task, unswitched=("ar", "ma", "shift", "second_order"))
"""One code serves all examples, so the audit redoes one of them."""


def second_order_search(case: Example, arl0: float) -> Task:
    """Its block is the best EWMA and the best second-order filter, each as the fields of a `FilterDesign`."""
    settings = case.problem if arl0 == ARL0 else case.problem | {"arl0": arl0}
    return Search(second_order_designs, settings, 2e-3, partial(_designs_achieve, case, arl0))


def second_order_designs(rng: Generator, arl0: float = ARL0, **problem: Any) -> list[Any]:
    return [np.round(astuple(design(**problem, arl0=arl0)), 7) for design in (design_ewma, design_filter)]


def _designs_achieve(case: Example, arl0: float, block: list[Any]) -> list[float]:
    """Each design's two stated ARLs, and whether its coefficients do give them."""
    solver, worth = FilterQuadrature(arl0, 2.6), []
    for design in (FilterDesign(*row) for row in block):
        again = [solver.arl(design.shape, design.gamma, mean) for mean in (IN_CONTROL, case.mean)]
        worth += [design.arl0, design.arl1, np.allclose(again, [design.arl0, design.arl1], rtol=1e-4)]
    return worth


def descent_from(start: Shape, case: Example) -> Task:
    """The paper's gradient descent. Its block is the ARL at the start and at the end, and then the last shape."""
    # Rounding decides where a descent stalls: two processors have ended 1.02% apart.
    return Search(descent, {"start": start, **case.problem}, 0.02, partial(_descent_achieves, case, start))


def descent(rng: Generator, start: Shape, **problem: Any) -> list[float]:
    path = descend(start, **problem, arl0=ARL0)
    return [round(path[0].arl1, 4), round(path[-1].arl1, 4), *np.round(path[-1].shape, 4)]


def _descent_achieves(case: Example, start: Shape, block: list[float]) -> list[float]:
    """The ARL at the end, and whether the two stated ARLs are those of the two filters."""
    again = [calibrated(shape, case.mean, ARL0).arl1 for shape in (start, Shape(*block[2:]))]
    return [block[1], np.allclose(again, block[:2], rtol=1e-4)]


def general_search(case: Example, second_order: FilterDesign, runs: int) -> Task:
    """Its block is the fields of a `GeneralDesign`."""
    settings = {"second_order": second_order, "runs": runs, **case.problem}
    return Search(general_design, settings, 0.02, partial(_general_achieves, case, second_order))


def general_design(rng: Generator, second_order: FilterDesign, **settings: Any) -> list[Any]:
    found = design_general_filter(second_order, rng, **settings)
    return [np.round(found.numerator, 8), np.round(found.denominator, 8), found.start, np.round(found.saving, 6)]


def _general_achieves(case: Example, second_order: FilterDesign, block: list[Any]) -> list[float]:
    """The filter's ARLs in control and under the fault, and the share of the second order's ARL that it states."""
    numerator, denominator, _, (saving, _) = block
    noise = FixedNoise(np.random.default_rng(0), second_order.arl0, runs=10_000)
    return [
        noise.arl(numerator, denominator, IN_CONTROL, about=second_order.arl0),
        noise.arl(numerator, denominator, case.mean, about=second_order.arl1),
        1 - saving,
    ]

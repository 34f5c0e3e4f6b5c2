"""The weighted sum of a hybrid kernel's values, with an exponential that compiles to vector instructions."""

import math
from typing import Any

import numpy as np
from numba import extending, types
from numpy.polynomial import Chebyshev, Polynomial

from spclib.core.stage import Array
from spclib.kernels.compiled import summing_kernel

intrinsic: Any = extending.intrinsic  # its type stubs count the typing context as an argument

_TAYLOR = Polynomial([math.log(2) ** n / math.factorial(n) for n in range(16)])
_SERIES = tuple(_TAYLOR.convert([-0.5, 0.5], Chebyshev).cutdeg(10).convert(kind=Polynomial).coef[::-1].tolist())
"""2^r for |r| <= 1/2, highest power first. Cut as a Chebyshev series, it needs two terms fewer than Taylor's."""
_LOWEST = -1000.0  # 2^-1000 is as good as 0, and clear of the slow subnormal numbers
_LOG2_E = math.log2(math.e)


@intrinsic
def _two_to_whole(_: Any, power: Any) -> Any:
    """2^power for a whole number from -1022 to 1023, by writing it into the bits of the exponent."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        number, bits = args[0].type, context.get_value_type(types.int64)
        in_low_bits = builder.bitcast(builder.fadd(args[0], number(2.0**52 + 1023)), bits)
        return builder.bitcast(builder.shl(in_low_bits, bits(52)), number)

    return types.float64(types.float64), build


@summing_kernel
def two_to(power: float) -> float:
    """2^power for power <= 0. A call of the C library's `exp` would keep its loop from being vectorised."""
    power = _LOWEST if power < _LOWEST else power  # NaN passes through
    power = 0.0 if power > 0 else power  # rounding can make a squared distance negative
    whole = np.rint(power)
    rest, total = power - whole, _SERIES[0]
    for coefficient in _SERIES[1:]:
        total = total * rest + coefficient
    return total * _two_to_whole(whole)


@summing_kernel
def gaussian_sums(products: Array, row_squares: Array, column_squares: Array, gamma: float, weights: Array) -> Array:
    """sum_j weights_j exp(-gamma |a_i - b_j|^2), from the products a_i'b_j and the squared lengths of a_i and b_j."""
    totals, rate = np.empty(len(products)), gamma * _LOG2_E
    of_column = rate * column_squares
    for i in range(len(products)):
        row, of_row, total = products[i], rate * row_squares[i], 0.0
        for j in range(len(weights)):
            total += weights[j] * two_to(2 * rate * row[j] - of_row - of_column[j])
        totals[i] = total
    return totals


@summing_kernel
def polynomial_sums(products: Array, degree: int, weights: Array) -> Array:
    """`(products + 1) ** degree @ weights`, a row at a time so that the powers stay in the nearest cache."""
    totals, terms = np.empty(len(products)), np.empty(len(weights))
    for i in range(len(products)):
        row, total = products[i], 0.0
        for j in range(len(terms)):
            terms[j] = weights[j] * (row[j] + 1) if degree % 2 == 0 else weights[j]
        for _ in range((degree - 1) // 2):
            for j in range(len(terms)):
                terms[j] *= (row[j] + 1) * (row[j] + 1)
        for j in range(len(terms)):
            total += terms[j] * (row[j] + 1)
        totals[i] = total
    return totals

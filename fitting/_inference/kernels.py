"""The compiled loops that every model shares: priors, expected counts and likelihoods. Draws are the last axis."""

import math
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from fitting._solver.compilation import OPTIONS
from fitting._types import Floats, Integers

POISSON, NEGBIN, NORMAL, LOGNORMAL = range(4)
NORMAL_PRIOR, LOGNORMAL_PRIOR, GAMMA_PRIOR, BETA_PRIOR, FLAT_PRIOR, WALK_PRIOR = range(6)
SMALLEST_MEAN = 1e-12  # keeps the likelihood finite where the model expects nothing
SMALLEST_DISPERSION = 1e-9  # below it the negative binomial is Poisson, and its terms would cancel to noise
_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
_LOG_TWO = math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))

CONSTRAIN = "void(f8[:, ::1], i8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])"
EXPECT = "void(f8[:, :, ::1], f8[:, ::1], i8[:, :, ::1], f8[::1], i8[:, ::1], f8[:, ::1])"
SCORE = "void(f8[:, ::1], f8[:, ::1], f8[:, ::1], i8[:, ::1], f8[:, ::1])"


def constrain(points: Floats, families: Integers, settings: Floats, values: Floats, log_prior: Floats) -> None:
    """Map unbounded points to values in their ranges, with each one's log prior (Jacobian included, constants not)."""
    for j in range(points.shape[0]):
        family, low, high, a, b = families[j], settings[j, 0], settings[j, 1], settings[j, 2], settings[j, 3]
        for w in range(points.shape[1]):
            z = points[j, w]
            if low > -math.inf and high < math.inf:
                tail = math.exp(-abs(z))
                gap = (high - low) * tail / (1 + tail)
                x, density = (high - gap if z > 0 else low + gap), -abs(z) - 2 * math.log1p(tail)
            elif low > -math.inf:
                x, density = low + math.exp(z), z
            elif high < math.inf:
                x, density = high - math.exp(-z), -z
            else:
                x, density = z, 0.0
            if family == WALK_PRIOR:
                density = -0.5 * ((z - points[j - 1, w]) / a) ** 2
            elif family == NORMAL_PRIOR:
                density -= 0.5 * ((x - a) / b) ** 2
            elif family == LOGNORMAL_PRIOR:
                log_x = z if low == 0 and high == math.inf else math.log(x)
                density -= log_x + 0.5 * ((log_x - a) / b) ** 2
            elif family == GAMMA_PRIOR:
                density += (a - 1) * math.log(x) - b * x
            elif family == BETA_PRIOR:
                density += (a - 1) * math.log(x) + (b - 1) * math.log1p(-x)
            values[j, w] = x
            log_prior[j, w] = density if density < math.inf else -math.inf


def expect(
    outputs: Floats, values: Floats, factors: Integers, scales: Floats, periods: Integers, means: Floats
) -> None:
    """Sum each period's days, each scaled by its reporting fraction and weekday effect."""
    for i in range(periods.shape[0]):
        series, scale = periods[i, 0], scales[periods[i, 0]]
        for w in range(means.shape[1]):
            means[i, w] = SMALLEST_MEAN
        for day in range(periods[i, 1], periods[i, 2] + 1):
            daily, reporting, weekday = outputs[day, series], factors[day, series, 0], factors[day, series, 1]
            for w in range(means.shape[1]):
                means[i, w] += scale * (0.0 if daily[w] < 0 else daily[w]) * values[reporting, w] * values[weekday, w]


def score(means: Floats, values: Floats, observed: Floats, noises: Integers, scores: Floats) -> None:
    """The log-likelihood of each observation. `observed` holds y and log(y!), `noises` the law and its spread's row."""
    for i in range(means.shape[0]):
        y, log_factorial, noise = observed[i, 0], observed[i, 1], noises[i, 0]
        mean, spread, out = means[i], values[noises[i, 1]], scores[i]
        if noise == POISSON:
            for w in range(len(out)):
                out[w] = y * _log(mean[w]) - mean[w] - log_factorial
        elif noise == NEGBIN:
            for w in range(len(out)):
                out[w] = _negative_binomial(y, mean[w], 1 / (spread[w] + SMALLEST_DISPERSION)) - log_factorial
        elif noise == NORMAL:
            for w in range(len(out)):
                out[w] = -0.5 * ((y - mean[w]) / spread[w]) ** 2 - _log(spread[w]) - _HALF_LOG_TWO_PI
        else:
            log_y = math.log(y)
            for w in range(len(out)):
                out[w] = -0.5 * ((log_y - _log(mean[w])) / spread[w]) ** 2 - _log(spread[w]) - log_y - _HALF_LOG_TWO_PI


# The C library's log and lgamma take one number at a time. These are plain arithmetic, so their loops vectorise.


@intrinsic
def _reinterpret(_: Any, number: Any) -> Any:
    """The same 64 bits, as an integer if they were a float and as a float if not."""
    other = numba.int64 if number == numba.float64 else numba.float64
    return other(number), lambda context, builder, _, given: builder.bitcast(given[0], context.get_value_type(other))


@numba.njit(forceinline=True, **OPTIONS)
def _log(x: float) -> float:
    """For x > 0: split off a power of two, then sum the series of 2 artanh((m - 1) / (m + 1))."""
    bits = _reinterpret(x)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = _reinterpret(bits - (exponent << 52))
    s = (mantissa - 1) / (mantissa + 1)
    q = s * s
    series = 1 / 11 + q * (1 / 13 + q * (1 / 15 + q * (1 / 17 + q / 19)))
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * series))))
    return numba.int32(exponent) * _LOG_TWO + 2 * s * series if x < math.inf else x


@numba.njit(forceinline=True, **OPTIONS)
def _stirling_rest(x: float) -> float:
    inverse = 1 / x
    q = inverse * inverse
    return inverse * (1 / 12 - q * (1 / 360 - q * (1 / 1260 - q * (1 / 1680 - q / 1188))))


@numba.njit(forceinline=True, **OPTIONS)
def _six_factors(x: float) -> float:
    ends = x * (x + 5)
    return ends * (ends + 4) * (ends + 6)


@numba.njit(forceinline=True, **OPTIONS)
def _negative_binomial(y: float, mean: float, size: float) -> float:
    """Without the term in y!. Both gamma functions are shifted up by six, where Stirling's series is exact enough."""
    upper, lower, inverse = y + size + 6, size + 6, 1 / (size + mean)
    stirling = (size + 5.5) * _log(upper / lower) - y + _stirling_rest(upper) - _stirling_rest(lower)
    shift = _log(_six_factors(size) / _six_factors(y + size))
    return stirling + shift + y * _log(upper * mean * inverse) + size * _log(size * inverse)

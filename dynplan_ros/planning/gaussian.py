"""The mass of an upright Gaussian inside a ball, or a box with round edges. Neither is exact."""

import math

from dynplan_ros.support.compiled import inner
from dynplan_ros.world.dynamics import Vector

MOST_ITERATIONS = 12  # two or three are usual
CLOSE_ENOUGH = 0.02  # standard deviations from the tilted mean of Q to 1
FAR = 5.0  # standard deviations, beyond which a box has no mass to speak of
BIN = 0.6  # standard deviations
_ROOT_2 = math.sqrt(2)

# One axis of a box: how much it spreads Q; the mean's distance beyond the nearer face, the half
# size and the standard deviation; and where the bins begin, their width and their number.
_Axis = tuple[float, float, float, float, float, float, int]


@inner
def ball_mass(level: float, tall: float, level_variance: float, tall_variance: float) -> float:
    """P(Q < 1) for Q = |X|², by the saddlepoint method, in units of the ball's radius.

    `level` and `tall` are the squares of the mean's horizontal and vertical distances from the
    centre. X has `level_variance` on x and on y, and `tall_variance` on z; both must be positive.

    Weighting the density by exp(-λQ/2) gives another Gaussian: on each axis the mean and the
    variance shrink by 1/(1 + λσ²). λ is chosen so that the mean of Q is then 1. The tail is
    Chernoff's bound, times Mills' ratio for a normal Q, with a correction for Q's skewness.
    """
    # Either part alone needs a smaller λ than both do, and from below Newton's method is monotonic.
    tilt = max(
        (level_variance + math.sqrt(level_variance**2 + level) - 1) / level_variance,
        (tall_variance / 2 + math.sqrt(tall_variance**2 / 4 + tall) - 1) / tall_variance,
    )
    for _ in range(MOST_ITERATIONS):
        a, b = 1 / (1 + tilt * level_variance), 1 / (1 + tilt * tall_variance)
        d, h, s, u = level * a * a, tall * b * b, level_variance * a, tall_variance * b
        mean, variance = 2 * s + d + u + h, 4 * s * (s + d) + 2 * u * (u + 2 * h)
        if (mean - 1) ** 2 < CLOSE_ENOUGH**2 * variance:
            break
        tilt += 4 * mean * (math.sqrt(mean) - 1) / variance  # 1/√mean is nearly linear in λ

    deviation = math.sqrt(variance)
    skewness = 8 * (s * s * (2 * s + 3 * d) + u * u * (u + 3 * h)) / (variance * deviation)
    bound = a * math.sqrt(b) * math.exp(tilt / 2 * (1 - level * a - tall * b))
    tail = bound * _mills(abs(tilt) * deviation / 2)
    return tail * (1 + skewness / 6) if tilt > 0 else 1 - tail * (1 - skewness / 6)


@inner
def box_mass(mean: Vector, core: Vector, level_variance: float, tall_variance: float) -> float:
    """The chance to be within 1 of a box with the half sizes `core`, along the axes.

    The distances beyond its faces are independent, and each has a closed form. Two of them are cut
    into a few bins, about the likeliest point of the keep-out. The third has what they leave of 1.
    """
    x, y, z = abs(mean[0]) - core[0], abs(mean[1]) - core[1], abs(mean[2]) - core[2]
    level, tall = max(x, 0.0) ** 2 + max(y, 0.0) ** 2, max(z, 0.0) ** 2
    tilt, d, h = 0.0, level, tall
    for _ in range(4 if level + tall > 1 else 0):  # Newton's method, as in `ball_mass`
        a, b = 1 + tilt * level_variance, 1 + tilt * tall_variance
        slope = d * level_variance / a + h * tall_variance / b
        tilt += (d + h) * (math.sqrt(d + h) - 1) / slope
        d, h = level / (1 + tilt * level_variance) ** 2, tall / (1 + tilt * tall_variance) ** 2
    if tilt**2 * (d * level_variance + h * tall_variance) > FAR**2:
        return 0.0
    first, second = _axis(x, core[0], level_variance, tilt), _axis(y, core[1], level_variance, tilt)
    third = _axis(z, core[2], tall_variance, tilt)
    first, third = (third, first) if first > third else (first, third)
    second, third = (third, second) if second > third else (second, third)
    total = under_u = 0.0
    for i in range(first[6] + 1):
        edge, u = _bin(first, i)
        share, under_u, under_v = edge - under_u, edge, 0.0
        for j in range(second[6] + 1):
            edge, v = _bin(second, j)
            if u * u + v * v >= 1:
                break
            total += share * (edge - under_v) * _within(third, math.sqrt(1 - u * u - v * v))
            under_v = edge
    return total


@inner
def _axis(beyond: float, half: float, variance: float, tilt: float) -> _Axis:
    likeliest = max(beyond, 0.0) / (1 + tilt * variance)
    sigma, spread = math.sqrt(variance), math.sqrt(variance / (1 + tilt * variance))
    low, high = max(likeliest - 2.5 * spread, 0.0), min(likeliest + 2.5 * spread, 1.0)
    bins = max(math.ceil((high - low) / (BIN * spread)), 3) * (beyond > -3.5 * sigma)
    weight = (likeliest + 0.3 * spread) * spread * (bins > 0)
    return weight, beyond, half, sigma, low, (high - low) / max(bins, 1), bins


@inner
def _bin(axis: _Axis, i: int) -> tuple[float, float]:
    """The chance to be under its upper edge, and its middle. The first has all that is nearer."""
    edge = axis[4] + i * axis[5]
    return _within(axis, edge), max(edge - axis[5] / 2, 0.0)


@inner
def _within(axis: _Axis, distance: float) -> float:
    """The chance to be between the two faces, or no further than this beyond one."""
    beyond, half, sigma = axis[1:4]
    near, far = (beyond - distance) / sigma, (beyond + 2 * half + distance) / sigma
    return (math.erfc(near / _ROOT_2) - (math.erfc(far / _ROOT_2) if far < FAR else 0.0)) / 2


@inner
def _mills(x: float) -> float:
    """exp(x²/2) Φ(-x), to about 1%."""
    return math.sqrt(math.pi / 2) / ((math.pi - 1) * x + math.sqrt(x * x + 2 * math.pi))

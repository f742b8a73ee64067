"""The mass of an upright Gaussian inside a ball, which has no closed form."""

import math

from dynplan_ros.world.compiled import inner

MOST_ITERATIONS = 12  # two or three are usual
CLOSE_ENOUGH = 0.02  # standard deviations from the tilted mean of Q to 1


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
def _mills(x: float) -> float:
    """exp(x²/2) Φ(-x), to about 1%."""
    return math.sqrt(math.pi / 2) / ((math.pi - 1) * x + math.sqrt(x * x + 2 * math.pi))

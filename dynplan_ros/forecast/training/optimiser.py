"""Muon (Jordan et al., 2024): momentum whose singular values are all brought near one.

torch's own works in bfloat16, which most processors lack.
"""

from collections.abc import Sequence

import torch
from torch import Tensor

MOMENTUM, DECAY = 0.95, 0.03
NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)  # an odd quintic that is steep at zero and near one after
ITERATIONS = 4


class Muon:
    def __init__(self, matrices: Sequence[Tensor]) -> None:
        self._matrices, self._momenta = matrices, [torch.zeros_like(m) for m in matrices]

    @torch.no_grad()
    def step(self, learning_rate: float) -> None:
        """The rate is on the scale of Adam's."""
        for matrix, momentum in zip(self._matrices, self._momenta, strict=True):
            assert matrix.grad is not None
            momentum.lerp_(matrix.grad, 1 - MOMENTUM)
            update = orthogonalised(matrix.grad.lerp(momentum, MOMENTUM))
            matrix.mul_(1 - learning_rate * DECAY)
            matrix.sub_(update, alpha=0.2 * learning_rate * max(matrix.shape) ** 0.5)


def orthogonalised(matrix: Tensor) -> Tensor:
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    (a, b, c), matrix = NEWTON_SCHULZ, matrix / (matrix.norm() + 1e-7)
    for _ in range(ITERATIONS):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=b, alpha=c), matrix, beta=a)
    return matrix

"""The SOAP optimizer (Vyas and others, 2024): Adam, on the principal axes of a matrix's gradients.

A simulated batch costs far more than these small eigenproblems, so fewer updates are worth them.
"""

from collections.abc import Iterable
from typing import Any

import torch


class Soap(torch.optim.Optimizer):
    """For small parameters. A vector counts as a matrix of one column.

    Args:
        parameters: The matrices and vectors.
        lr: The learning rate.
        momentum: The decay of the gradients' running mean.
        memory: The decay of their running squares.
    """

    def __init__(
        self, parameters: Iterable[torch.Tensor], lr: float, momentum: float, memory: float
    ) -> None:
        super().__init__(parameters, {"lr": lr, "momentum": momentum, "memory": memory})

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        """Update every matrix by its gradient."""
        for group in self.param_groups:
            for matrix in group["params"]:
                if matrix.grad is not None:
                    direction = self._direction(matrix, group["momentum"], group["memory"])
                    matrix -= group["lr"] * direction.view_as(matrix)

    def _direction(self, matrix: Any, momentum: float, memory: float) -> torch.Tensor:
        gradient, state = matrix.grad.view(len(matrix), -1), self.state[matrix]
        step = state["step"] = state.get("step", 0) + 1

        def running(name: str, value: torch.Tensor, decay: float) -> torch.Tensor:
            state[name] = decay * state.get(name, 0.0) + (1 - decay) * value
            return state[name] / (1 - decay**step)

        # The axes come in order of their variance, so the squares stay with theirs as they turn.
        left, right = (
            torch.linalg.eigh(running(name, side @ side.T, memory).double())[1].float()
            for name, side in (("rows", gradient), ("columns", gradient.T))
        )
        mean = left.T @ running("mean", gradient, momentum) @ right
        squares = running("squares", (left.T @ gradient @ right) ** 2, memory)
        floor = 1e-4 * squares.max().sqrt() + 1e-12
        return left @ (mean / (squares.sqrt() + floor)).clip(-1, 1) @ right.T

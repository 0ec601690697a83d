"""Adam in the eigenbasis of each matrix's gradients: Vyas and others, "SOAP: Improving and Stabilizing Shampoo
using Adam". Our inputs are strongly correlated, which plain Adam is slow on."""

from collections.abc import Iterable

import torch
from torch import Tensor

MOMENTUM, POWER_MEMORY, BASIS_MEMORY = 0.95, 0.99, 0.99
NARROW_DECAY, WIDE_DECAY, WIDE_INPUTS = 0.02, 0.1, 100  # without the second, the wide layers saturate
WIDE_RATE, WIDE_WARM_UP_STEPS = 0.4, 600  # they may be trained already, and so wait for the narrow ones
BASIS_STRIDE = 20  # steps
LONGEST_OUTPUT_SIDE = 128  # a longer one costs more than it gains


def _rotated(matrix: Tensor, bases: dict[int, Tensor], back: bool = False) -> Tensor:
    for side, basis in bases.items():
        basis = basis.T if back else basis
        matrix = matrix @ basis if side else basis.T @ matrix
    return matrix


class Soap(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[Tensor]) -> None:
        super().__init__(parameters, {"lr": 0.0})

    def _follow_bases(self, value: Tensor, steps: int) -> None:
        state = self.state[value]
        for side, spread in state["spreads"].items():
            spread.lerp_(value.grad.T @ value.grad if side else value.grad @ value.grad.T, 1 - BASIS_MEMORY)
            if steps == 1:
                state["bases"][side] = torch.linalg.eigh(spread.double())[1].flip(1).float()
            elif steps % BASIS_STRIDE == 0:  # one power iteration, with the strongest directions first
                turned = spread @ state["bases"][side]
                order = (turned * state["bases"][side]).sum(dim=0).argsort(descending=True)
                state["power"] = state["power"].index_select(side, order)
                state["bases"][side] = torch.linalg.qr(turned[:, order] / (spread.trace() + 1e-30))[0]

    @torch.no_grad()
    def step(self) -> None:
        for value in self.param_groups[0]["params"]:
            state, rate = self.state[value], self.param_groups[0]["lr"]
            if not state:
                sides = [side for side in range(2 * (value.ndim == 2)) if side or len(value) <= LONGEST_OUTPUT_SIDE]
                state.update(steps=0, mean=torch.zeros_like(value), power=torch.zeros_like(value), bases={})
                state["spreads"] = {side: torch.zeros(value.shape[side], value.shape[side]) for side in sides}
            state["steps"] = steps = state["steps"] + 1
            state["mean"].lerp_(value.grad, 1 - MOMENTUM)
            state["power"].lerp_(_rotated(value.grad, state["bases"]) ** 2, 1 - POWER_MEMORY)
            scale = (state["power"] / (1 - POWER_MEMORY**steps)).sqrt() + 1e-12
            change = _rotated(_rotated(state["mean"], state["bases"]) / scale, state["bases"], back=True)
            is_wide = value.ndim == 2 and value.shape[1] > WIDE_INPUTS
            rate *= WIDE_RATE * min(steps / WIDE_WARM_UP_STEPS, 1) if is_wide else 1
            value.mul_(1 - rate * (WIDE_DECAY if is_wide else NARROW_DECAY)).sub_(
                change, alpha=rate / (1 - MOMENTUM**steps)
            )
            self._follow_bases(value, steps)

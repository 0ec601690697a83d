"""The network in PyTorch. `aec_app/canceller/suppression/network.py` is its twin, and explains it."""

import torch
from torch import Tensor, nn

from aec_app.canceller.suppression.features import BAND_FEATURES, BANDS_SEEN, BIN_FEATURES, HOP_FEATURES, band_shapes
from aec_app.canceller.suppression.network import BAND_UNITS, BIN_CELLS, BIN_UNITS, CONTEXT, HIDDEN

COPIES = 4
Memory = list[tuple[Tensor, Tensor]]  # each LSTM's output and cell


def _side_by_side(layer: nn.LSTM, x: Tensor, memory: tuple[Tensor, Tensor]) -> tuple[Tensor, tuple[Tensor, Tensor]]:
    """What the layer gives, run as a wider one with several copies on its diagonal. PyTorch is slow on narrow ones."""

    def copied(value: Tensor) -> Tensor:
        if value.ndim == 1:
            return value.view(4, 1, -1).expand(-1, COPIES, -1).flatten()
        return torch.cat([torch.block_diag(*[gate] * COPIES) for gate in value.chunk(4)])

    x, *before = (part.view(len(part), -1, COPIES * part.shape[2]) for part in (x, *memory))
    after = torch.lstm(x, before, [*map(copied, layer.parameters())], True, 1, 0.0, layer.training, False, False)
    output, last, cell = (part.reshape(len(part), -1, layer.hidden_size) for part in after)
    return output, (last, cell)


class Model(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.shapes = torch.from_numpy(band_shapes()).T
        self.band = nn.Linear(BAND_FEATURES, BAND_UNITS)
        self.band_biases = nn.Parameter(torch.zeros(BANDS_SEEN, BAND_UNITS))
        self.enter = nn.Linear(BANDS_SEEN * BAND_UNITS + HOP_FEATURES, HIDDEN)
        self.first, self.second = nn.LSTM(HIDDEN, HIDDEN), nn.LSTM(HIDDEN, HIDDEN)
        self.leave = nn.Linear(HIDDEN, BANDS_SEEN * CONTEXT + 1)
        self.bin = nn.Linear(BIN_FEATURES + CONTEXT, BIN_UNITS)
        self.memory = nn.LSTM(BIN_UNITS, BIN_CELLS)
        self.gain = nn.Linear(BIN_UNITS + BIN_CELLS, 1)

    @staticmethod
    def blank(calls: int, bins: int) -> Memory:
        shapes = ((1, calls, HIDDEN), (1, calls, HIDDEN), (1, calls * bins, BIN_CELLS))
        return [(torch.zeros(shape), torch.zeros(shape)) for shape in shapes]

    def forward(
        self, of_bands: Tensor, of_hop: Tensor, of_bins: Tensor, bins: Tensor, memory: Memory
    ) -> tuple[Tensor, Tensor, Memory]:
        """Features are shaped (steps, calls, ...), and `bins` (calls, bins). Gives the logits of gains and talker."""
        bands = self.band(of_bands)
        bands = torch.relu(bands + self.band_biases.to(bands.dtype))
        state, after = torch.tanh(self.enter(torch.cat([bands.flatten(2), of_hop], dim=2))), Memory()
        for layer, before in zip((self.first, self.second), memory, strict=False):
            output, kept = layer(state, before)
            state, after = state + output, [*after, kept]
        left = self.leave(state)
        context = torch.einsum("tcbk,cnb->tcnk", left[..., :-1].unflatten(2, (BANDS_SEEN, CONTEXT)), self.shapes[bins])
        units = torch.relu(self.bin(torch.cat([of_bins, context], dim=3))).flatten(1, 2)
        output, kept = _side_by_side(self.memory, units, memory[2])
        gains = self.gain(torch.cat([units, output], dim=2)).view(context.shape[:3]) + context[..., 0]
        return gains.float(), left[..., -1].float(), [*after, kept]

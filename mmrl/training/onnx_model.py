"""Writing a trained network as one ONNX file."""

import warnings
from pathlib import Path

import torch

from mmrl.environment.rules import SNR_FLOOR_DB
from mmrl.evaluation.stored import NO_ACTION


class _Guarded(torch.nn.Module):
    """Answers only for states in which the policy was trained to decide."""

    def __init__(self, network: torch.nn.Module, positions: int, sites: int, threshold_db: float):
        super().__init__()
        self.network = network
        self.low = torch.tensor([0, 1, SNR_FLOOR_DB, 0])
        self.high = torch.tensor([positions - 1, sites, threshold_db, 1], dtype=torch.float32)
        self.is_snr = torch.tensor([False, False, True, False])

    def forward(self, state: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        state = torch.where(self.is_snr & (state < self.low), self.low, state)
        # Written so that NaN fails each comparison.
        fits = (state >= self.low) & (state <= self.high) & (self.is_snr | (state == state.floor()))
        valid = fits.all(1, keepdim=True)
        values = self.network(torch.where(valid, state, self.low))
        action = torch.where(valid[:, 0], values.argmax(1), NO_ACTION)
        return torch.where(valid, values, torch.nan), action


def write_onnx(
    network: torch.nn.Module, file: Path, positions: int, sites: int, threshold_db: float
) -> None:
    model = _Guarded(network, positions, sites, threshold_db)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it is deprecated, but its successor takes seconds
        torch.onnx.export(
            model,
            (model.low.repeat(2, 1),),
            file,
            dynamo=False,
            opset_version=17,
            input_names=["state"],
            output_names=["q_values", "action"],
            dynamic_axes={name: {0: "batch"} for name in ("state", "q_values", "action")},
        )

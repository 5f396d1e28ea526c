"""PyTorch modules that wrap or replace parts of a model before it is exported."""

from typing import Any

import torch
from torch import Tensor, nn

# The encoder layers at these fractions of the depth know most about names. Higher ones never run.
DEPTHS = (1 / 3, 1 / 2, 2 / 3)


class MiddleLayers(nn.Module):
    """A model that returns the hidden states of the encoder layers at `DEPTHS`, concatenated."""

    def __init__(self, model: nn.Module) -> None:
        super().__init__()
        self.model = model

    def forward(self, pieces: Tensor) -> Tensor:
        states = self.model(input_ids=pieces, output_hidden_states=True).hidden_states
        depths = sorted({max(round(fraction * (len(states) - 1)), 1) for fraction in DEPTHS})
        return torch.cat([states[depth][0] for depth in depths], dim=-1)


class SmoothedLinear(nn.Module):
    """An equivalent of an `nn.Linear` that first centres its input and evens out its channels.

    A few channels are far larger than the rest, and would take all of the range of int8. Moving
    the square root of their size into the weights halves RoBERTa's error.
    """

    def __init__(self, linear: nn.Linear, sample: Tensor) -> None:
        super().__init__()
        centre = sample.median(dim=0).values
        sizes = (sample - centre).abs().amax(dim=0)
        scale = sizes.clamp(min=max(float(sizes.median()), 1e-6)).sqrt()
        self.centre, self.factor = nn.Parameter(centre, False), nn.Parameter(1 / scale, False)
        self.weight = nn.Parameter((linear.weight * scale).T.contiguous(), False)
        self.bias = nn.Parameter(linear(centre), False)

    def forward(self, inputs: Tensor) -> Tensor:
        return ((inputs - self.centre) * self.factor) @ self.weight + self.bias


class Int8Embedding(nn.Module):
    """An embedding table that is stored as int8, with a scale for each row.

    This matters most for a multilingual model, whose table is most of its size.
    """

    def __init__(self, table: Tensor) -> None:
        super().__init__()
        scales = table.abs().amax(dim=1, keepdim=True).clamp(min=1e-12) / 127
        self.scales = nn.Parameter(scales, False)
        self.rows = nn.Parameter((table / scales).round_().to(torch.int8), False)

    def forward(self, pieces: Tensor) -> Tensor:
        return self.rows[pieces].float() * self.scales[pieces]


def prepare_for_int8(module: MiddleLayers, pieces: Tensor) -> None:
    """Smooth the module's linear maps and quantise its embeddings, in place.

    `pieces`, (1, n), is a sample text, on which the sizes of the channels are measured.
    """
    samples: dict[Any, Tensor] = {}

    def record(linear: nn.Module, inputs: tuple[Tensor, ...]) -> None:
        samples[linear] = inputs[0].reshape(-1, inputs[0].shape[-1])

    linears = {name: m for name, m in module.named_modules() if type(m) is nn.Linear}
    hooks = [linear.register_forward_pre_hook(record) for linear in linears.values()]
    module(pieces)
    for hook in hooks:
        hook.remove()
    for name, linear in linears.items():
        if linear in samples:
            module.set_submodule(name, SmoothedLinear(linear, samples[linear]))
    model: Any = module.model
    if type(model.get_input_embeddings()) is nn.Embedding:
        model.set_input_embeddings(Int8Embedding(model.get_input_embeddings().weight))

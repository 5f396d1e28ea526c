"""What is put around a model's own modules before it is exported."""

from typing import Any

import torch
from torch import Tensor, nn

# The layers at these shares of the depth know most about names. Those above them never run.
DEPTHS = (1 / 3, 1 / 2, 2 / 3)


class MiddleLayers(nn.Module):
    """The hidden states of some layers, side by side."""

    def __init__(self, model: nn.Module) -> None:
        super().__init__()
        self.model = model

    def forward(self, pieces: Tensor) -> Tensor:
        states = self.model(input_ids=pieces, output_hidden_states=True).hidden_states
        layers = sorted({max(round(share * (len(states) - 1)), 1) for share in DEPTHS})
        return torch.cat([states[layer][0] for layer in layers], dim=-1)


class SmoothedLinear(nn.Module):
    """The same function as a linear layer, but its input is centred and its channels are evened.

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
    """Each row has a scale of its own. A multilingual model's table is most of its size."""

    def __init__(self, table: Tensor) -> None:
        super().__init__()
        scales = table.abs().amax(dim=1, keepdim=True).clamp(min=1e-12) / 127
        self.scales = nn.Parameter(scales, False)
        self.rows = nn.Parameter((table / scales).round_().to(torch.int8), False)

    def forward(self, pieces: Tensor) -> Tensor:
        return self.rows[pieces].float() * self.scales[pieces]


def prepare_for_int8(module: MiddleLayers, pieces: Tensor) -> None:
    samples: dict[Any, Tensor] = {}

    def record(layer: nn.Module, inputs: tuple[Tensor, ...]) -> None:
        samples[layer] = inputs[0].reshape(-1, inputs[0].shape[-1])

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

"""The network in PyTorch, and how it is fitted. `fangyi.forecasting.models.neural` runs the same layers in NumPy."""

import itertools

import numpy as np
import torch
from torch.nn import functional

from fangyi.forecasting.models.quantiles import LEVELS, MEDIAN

_BATCH = 512
_HEAD = 64
_LEVELS = torch.tensor(LEVELS, dtype=torch.float32)


class Network(torch.nn.Module):
    """A trunk reads the state once. A small head adds what is known of one step ahead, and gives its quantiles."""

    def __init__(self, examples, widths):
        super().__init__()
        for name in ("state", "ahead"):
            sample = torch.tensor(examples[name][::20], dtype=torch.float32).flatten(0, -2)
            self.register_buffer(f"{name}_centre", sample.mean(0))
            self.register_buffer(f"{name}_spread", sample.std(0).clamp(min=0.2))
        sizes = (len(self.state_centre), *widths)
        self.trunk = torch.nn.ModuleList(torch.nn.Linear(*pair) for pair in itertools.pairwise(sizes))
        self.ahead = torch.nn.Linear(len(self.ahead_centre), widths[-1])
        self.head = torch.nn.ModuleList([torch.nn.Linear(widths[-1], _HEAD), torch.nn.Linear(_HEAD, len(LEVELS))])
        self.head[-1].bias.data[1:] = -2.0

    def forward(self, state, ahead):
        values = (state - self.state_centre) / self.state_spread
        for layer in self.trunk[:-1]:
            values = layer(values).relu()
        values = self.trunk[-1](values)[:, None] + self.ahead((ahead - self.ahead_centre) / self.ahead_spread)
        for layer in self.head:
            values = layer(values.relu())
        ladder = functional.pad(functional.softplus(values[..., 1:]).cumsum(-1), (1, 0))
        return values[..., :1] + ladder - ladder[..., MEDIAN, None]

    def matrices(self):
        """By name: a layer's weights, for inputs as they come, with the biases as the last row."""
        layers = {f"trunk{at}": layer for at, layer in enumerate(self.trunk)}
        layers |= {"ahead": self.ahead} | {f"head{at}": layer for at, layer in enumerate(self.head)}
        matrices = {name: torch.vstack([layer.weight.T, layer.bias]).detach() for name, layer in layers.items()}
        for name, inputs in (("trunk0", "state"), ("ahead", "ahead")):
            matrices[name][:-1] /= self.get_buffer(f"{inputs}_spread")[:, None]
            matrices[name][-1] -= self.get_buffer(f"{inputs}_centre") @ matrices[name][:-1]
        return {name: matrix.numpy().astype(np.float16) for name, matrix in matrices.items()}


def fit(network, mixture, updates, rate, seed):
    """Minimise the weighted quantile loss. `mixture` pairs examples with their share of each batch."""
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(seed)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, total_steps=updates, pct_start=0.1)
    for _ in range(updates):
        rows = [rng.integers(len(examples["state"]), size=round(share * _BATCH)) for examples, share in mixture]
        state, ahead, outcome, weight = (
            torch.from_numpy(
                np.concatenate([part[name][at] for (part, _), at in zip(mixture, rows, strict=True)])
            ).float()
            for name in ("state", "ahead", "outcome", "weight")
        )
        excess = network(state, ahead) - outcome.nan_to_num()[..., None]
        losses = (((excess > 0).float() - _LEVELS) * excess).mean(-1)
        optimiser.zero_grad()
        (losses * weight[:, None] * outcome.isfinite()).mean().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    return network

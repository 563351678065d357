"""Train the network on a file of examples, with PyTorch: `python training/train.py week FILE.npy`."""

import itertools
import sys
from pathlib import Path

import numpy as np
import torch

WEIGHTS = Path(__file__).parents[1] / "src" / "fangyi" / "forecasting" / "models" / "weights"
LEVELS = torch.tensor([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99], dtype=torch.float32)
_WIDTHS = (128, 96, 64)
_EPOCHS = 8
_BATCH = 1024


def quantiles(network, inputs):
    outputs = network(inputs)
    ladder = torch.nn.functional.pad(torch.nn.functional.softplus(outputs[:, 1:]).cumsum(1), (1, 0))
    return outputs[:, :1] + ladder - ladder[:, len(LEVELS) // 2, None]


def loss_of(network, rows, centre, spread):
    rows = rows.float()
    excess = quantiles(network, (rows[:, :-2] - centre) / spread) - rows[:, -2:-1]
    return ((((excess > 0).float() - LEVELS) * excess).mean(1) * rows[:, -1]).mean()


def train(examples):
    torch.manual_seed(0)
    held_out, examples = examples[: len(examples) // 50], examples[len(examples) // 50 :]
    sample = examples[::20, :-2].float()
    centre, spread = sample.mean(0), sample.std(0).clamp(min=0.2)
    layers = [torch.nn.Linear(*pair) for pair in itertools.pairwise((len(centre), *_WIDTHS, len(LEVELS)))]
    layers[-1].bias.data[1:] = -2.0
    network = torch.nn.Sequential(*[part for layer in layers for part in (layer, torch.nn.ReLU())][:-1])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
    steps = len(examples) // _BATCH
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, total_steps=_EPOCHS * steps, pct_start=0.1)
    for epoch in range(_EPOCHS):
        for chosen in torch.randperm(len(examples))[: steps * _BATCH].view(steps, _BATCH):
            optimiser.zero_grad()
            loss_of(network, examples[chosen], centre, spread).backward()
            optimiser.step()
            schedule.step()
        with torch.no_grad():
            print(f"epoch {epoch + 1}: held-out loss {loss_of(network, held_out, centre, spread):.4f}", flush=True)

    with torch.no_grad():
        layers[0].weight /= spread
        layers[0].bias -= layers[0].weight @ centre
        return [torch.vstack([layer.weight.T, layer.bias]).numpy().astype(np.float16) for layer in layers]


if __name__ == "__main__":
    step, path = sys.argv[1:]
    torch.set_flush_denormal(True)
    WEIGHTS.mkdir(exist_ok=True)
    np.savez(WEIGHTS / f"{step}.npz", *train(torch.from_numpy(np.load(path))))

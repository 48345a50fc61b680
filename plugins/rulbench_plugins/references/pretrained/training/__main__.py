"""Train the network of `pretrained` on simulated fleets.

python -m rulbench_plugins.references.pretrained.training --to weights.npz --examples FOLDER

The folder gets about 70 kB for each fleet. Empty it when the simulator or the inputs change.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from rulbench_plugins.references.pretrained.training.examples import (
    SEEDS_PER_FILE,
    Group,
    read,
    written,
)
from rulbench_plugins.references.pretrained.training.model import Network, losses

_FLEETS_PER_BATCH, _BATCHES_PER_STEP = 8, 5
_RATE = 2e-3  # it rises for 50 steps, and falls to 0 over the last four fifths
_CHECKS = 20


def batches(files: list[Path], rng: np.random.Generator) -> Iterator[Group]:
    """For ever: each fleet once a round, with one file in memory at a time."""
    while True:
        for file in rng.permutation(len(files)):
            chosen = [
                (group, part)
                for group in read(files[file])
                for part in np.array_split(
                    rng.permutation(len(group[0])), max(len(group[0]) // _FLEETS_PER_BATCH, 1)
                )
            ]
            for index in rng.permutation(len(chosen)):
                group, part = chosen[index]
                yield [array[part] for array in group]


def scored(network: Network, batch: Group) -> tuple[Tensor, Tensor]:
    *features, truth = (torch.from_numpy(array).float() for array in batch)
    logs = network(*(each.flatten(0, 1) for each in features)).unflatten(0, truth.shape[:2])
    return losses(logs + truth[..., :1], truth[..., 1:])


@torch.no_grad()
def mean_log_crps(network: Network, groups: list[Group]) -> float:
    scores = [
        scored(network, [array[start : start + 50] for array in group])[1]
        for group in groups
        for start in range(0, len(group[0]), 50)
    ]
    return float((torch.cat(scores) + 1e-3).log().mean())


class Muon(torch.optim.Optimizer):
    """Momentum, made orthogonal (Jordan et al. 2024). torch's uses bfloat16, slow on CPUs."""

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for weight in group["params"]:
                momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
                update = weight.grad.lerp(momentum.lerp_(weight.grad, 0.05), 0.95)
                tall = len(weight) > weight.shape[1]
                update = (update.T if tall else update) / (update.norm() + 1e-9)
                for _ in range(5):
                    gram = update @ update.T
                    update = 3.4445 * update + (2.0315 * gram @ gram - 4.775 * gram) @ update
                weight.mul_(1 - group["lr"] * group["weight_decay"])
                scale = 0.2 * max(weight.shape) ** 0.5
                weight.sub_(update.T if tall else update, alpha=group["lr"] * scale)


def train(files: list[Path], held_out: list[Group], steps: int, seed: int) -> Network:
    torch.manual_seed(seed)
    network = Network([array.shape[-1] for array in held_out[0][:4]])
    named = dict(network.named_parameters())
    matrices = [p for name, p in named.items() if p.ndim == 2 and not name.startswith("output")]
    others = [p for name, p in named.items() if p.ndim < 2 or name.startswith("output")]
    optimisers = [
        Muon(matrices, {"lr": _RATE, "weight_decay": 0.05}),
        torch.optim.Adam(others, _RATE, (0.9, 0.98)),
    ]
    stream, started = batches(files, np.random.default_rng(seed)), time.process_time()
    for step in range(1, steps + 1):
        network.zero_grad()
        for _ in range(_BATCHES_PER_STEP):
            (scored(network, next(stream))[0].sum() / _FLEETS_PER_BATCH).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 3.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _RATE * min(step / 50, (1 - step / steps) / 0.8, 1)
            optimiser.step()
        if step % max(steps // _CHECKS, 1) == 0:
            score = mean_log_crps(network, held_out)
            minutes = (time.process_time() - started) / 60
            print(f"step {step}, {minutes:.1f} min: held-out log CRPS {score:.4f}")
    return network


def save(network: Network, path: Path) -> None:
    np.savez(path, **{name: value.half().numpy() for name, value in network.state_dict().items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--to", type=Path, required=True, help="the file for the weights")
    parser.add_argument("--examples", type=Path, required=True, help="a folder for the examples")
    parser.add_argument("--fleets", type=int, default=160_000, help="how many to simulate")
    parser.add_argument("--steps", type=int, default=16_000, help="each takes about 40 fleets")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if min(given.fleets, given.steps) < 1 or given.seed < 0 or not given.to.parent.is_dir():
        parser.error("give counts above 0, a seed from 0, and a file in a folder that exists")
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    given.examples.mkdir(parents=True, exist_ok=True)
    size, first = min(given.fleets, SEEDS_PER_FILE), given.seed * 10**9
    starts = range(first, first + size + given.fleets, size)
    held_out, *files = (written(range(start, start + size), given.examples) for start in starts)
    save(train(files, read(held_out), given.steps, given.seed), given.to)


if __name__ == "__main__":
    main()

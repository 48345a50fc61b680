"""The network in torch, and its loss. `network.py` describes it."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from rulbench_plugins.references.pretrained.network import DEPTH, HEADS, LEVELS, MIDDLE

_QUERY_WIDTH, _TOKEN_WIDTH = 128, 48
_LEVELS = torch.tensor(LEVELS, dtype=torch.float32)
_WIDTHS = torch.tensor(np.diff([0, *(LEVELS[1:] + LEVELS[:-1]) / 2, 1]), dtype=torch.float32)
_LONGEST = 60.0  # typical lives; a longer RUL counts as this
_RELATIVE = 0.3  # the weight of the relative error, which keeps the end of life in view


class Gated(nn.Module):
    """SwiGLU: its products of two inputs are what a regression across devices needs."""

    def __init__(self, width: int, hidden: int) -> None:
        super().__init__()
        self.up, self.down = nn.Linear(width, 2 * hidden), nn.Linear(hidden, width)

    def forward(self, values: Tensor) -> Tensor:
        gate, value = self.up(values).chunk(2, -1)
        return self.down(functional.silu(gate) * value)


class Block(nn.Module):
    def __init__(self, wide: int, narrow: int) -> None:
        super().__init__()
        self.tell, self.tokens = nn.Linear(wide, narrow), Gated(narrow, narrow)
        self.probe, self.gather = nn.Linear(wide, HEADS * narrow), nn.Linear(HEADS * narrow, wide)
        self.query = Gated(wide, wide)


class Network(nn.Module):
    def __init__(self, sizes: list[int]) -> None:
        """`sizes` are the last axes of the first four of `Inputs`."""
        super().__init__()
        wide, narrow = _QUERY_WIDTH, _TOKEN_WIDTH
        self.query, self.tokens = nn.Linear(sizes[0], wide), nn.Linear(sizes[1], narrow)
        self.first = Gated(wide, wide)
        self.blocks = nn.ModuleList(Block(wide, narrow) for _ in range(DEPTH))
        self.choose_own = nn.Linear(wide, sizes[2])
        self.choose = nn.Linear(wide, narrow * sizes[3])
        self.output = nn.Linear(wide, 2 + len(LEVELS))
        nn.init.zeros_(self.output.weight)

    def forward(self, query: Tensor, tokens: Tensor, own: Tensor, estimates: Tensor) -> Tensor:
        """Quantiles of `log_time`, less the base."""
        query, tokens = self.query(query), self.tokens(tokens)
        count, _, width = tokens.shape
        query = query + self.first(_normed(query))
        normed = _normed(tokens)
        for block in self.blocks:
            asking = _normed(query)
            tokens = tokens + block.tokens(normed + block.tell(asking)[:, None])
            normed = _normed(tokens)
            probes = block.probe(asking).view(count, HEADS, width)
            pooled = (probes @ normed.mT / width**0.5).softmax(-1) @ normed
            query = query + block.gather(pooled.flatten(1))
            query = query + block.query(_normed(query))

        query = _normed(query)
        scores = normed @ self.choose(query).view(count, width, -1) / width**0.5
        shares = torch.cat([self.choose_own(query), scores.flatten(1)], 1).softmax(1)
        centre = (shares * torch.cat([own, estimates.flatten(1)], 1)).sum(1, keepdim=True)
        output = self.output(query)
        steps = functional.softplus(output[:, 2:]).cumsum(1) / 2
        spread = steps - steps[:, MIDDLE, None] + output[:, :1]
        return centre + (output[:, 1:2] - 1.5).clamp(max=2).exp() * spread


def losses(logs: Tensor, truth: Tensor) -> tuple[Tensor, Tensor]:
    """Each fleet's loss, and its pooled CRPS. Both arguments start with fleets × questions.

    A board averages the logarithm of the pooled CRPS over fleets. So each fleet's CRPS is divided
    by the one that the network itself expects, which does not depend on the outcome.
    """
    offset, rul, known_until, scored_until, weight = truth.unsqueeze(-1).unbind(-2)
    known_until = known_until.clamp(max=_LONGEST)
    limit = torch.minimum(known_until, scored_until)
    times = torch.minimum(logs.clamp(max=6).exp() - offset, limit) * weight
    crps = _crps(times, torch.minimum(rul, limit) * weight).mean(1)
    pooled = 2 * torch.log1p(crps / (_expected_crps(times).mean(1) + 1e-3 * weight.mean((1, 2))))

    log_limit = (known_until + offset).log()
    clipped = torch.minimum(logs, log_limit)
    relative = _crps(clipped, torch.minimum((rul + offset).log(), log_limit))
    return pooled + _RELATIVE * (relative / (_expected_crps(logs) + 0.03)).mean(1), crps


def _crps(quantiles: Tensor, truth: Tensor) -> Tensor:
    miss = truth - quantiles
    return 2 * (miss * _LEVELS - miss.clamp(max=0)) @ _WIDTHS


def _expected_crps(quantiles: Tensor) -> Tensor:
    return (quantiles.detach() * (2 * _LEVELS - 1)) @ _WIDTHS


def _normed(values: Tensor) -> Tensor:
    return values * (values.square().mean(-1, keepdim=True) + 1e-6).rsqrt()

"""A network's forward and backward pass on several threads, with a result that ignores how many.

The batch is cut into shards by its size alone. Each shard has a graph of its own, and the shards'
gradients are summed in their order.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import torch
from torch import Tensor

from agents.networks.actors import one_thread
from uav_gym.envs.threads import WorkerThreads

MOST_SAMPLES = 128  # of a shard. Far smaller ones spend their time in Python, under the GIL.

BatchFunction = Callable[..., tuple[Tensor, ...]]


def in_shards(
    function: BatchFunction,
    inputs: Sequence[Tensor],
    parameters: Iterable[Tensor],
    threads: WorkerThreads,
) -> tuple[Tensor, ...]:
    """`function(*inputs)`, whose gradient reaches only the `parameters`.

    `function` must treat each sample by itself, and draw no random numbers.
    """
    count = 1
    while count * MOST_SAMPLES < len(inputs[0]):
        count *= 2  # A power of two divides evenly among the usual numbers of cores.
    if count == 1:
        return function(*inputs)
    shards = list(zip(*(batch.tensor_split(count) for batch in inputs), strict=True))
    learning = [one for one in parameters if one.requires_grad]
    return _Sharded.apply(function, shards, threads, *learning)


class _Sharded(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        function: BatchFunction,
        shards: list[tuple[Tensor, ...]],
        threads: WorkerThreads,
        *parameters: Tensor,
    ) -> tuple[Tensor, ...]:
        @torch.enable_grad()
        def outputs_of(i: int) -> tuple[Tensor, ...]:
            return function(*shards[i])

        ctx.threads, ctx.parameters = threads, parameters
        ctx.outputs = _each(outputs_of, len(shards), threads)
        return tuple(torch.cat(parts) for parts in zip(*ctx.outputs, strict=True))

    @staticmethod
    def backward(ctx: Any, *slopes: Tensor) -> tuple[Tensor | None, ...]:
        count = len(ctx.outputs)
        parts = [slope.tensor_split(count) for slope in slopes]

        def gradients_of(i: int) -> tuple[Tensor, ...]:
            # An output of frozen layers alone has no graph.
            live = [k for k, output in enumerate(ctx.outputs[i]) if output.requires_grad]
            outputs, own = [ctx.outputs[i][k] for k in live], [parts[k][i] for k in live]
            return torch.autograd.grad(outputs, ctx.parameters, own)

        gradients = _each(gradients_of, count, ctx.threads)
        return (
            None,
            None,
            None,
            *(sum(rest, first) for first, *rest in zip(*gradients, strict=True)),
        )


def _each(job: Callable[[int], Any], count: int, threads: WorkerThreads) -> list[Any]:
    results: list[Any] = [None] * count

    def run(i: int) -> None:
        with one_thread():  # Torch keeps this setting for each thread.
            results[i] = job(i)

    threads.run(run, range(count))
    return results

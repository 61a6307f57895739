"""A torch module as an ONNX model that takes batches of any size."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import onnx
import torch

from agents.exporting.controller import ACTION, Controller, Inputs
from uav_gym.errors import InputError

OPSET = 18


def to_onnx(controller: Controller, inputs: Inputs) -> onnx.ModelProto:
    # Torch would take a batch of one for a constant.
    example = [torch.from_numpy(part[:2]) for part in inputs.values()]
    batch = torch.export.Dim("batch")
    try:
        with _quiet(), torch.no_grad():
            program = torch.onnx.export(
                controller.eval(),
                (example,),
                input_names=list(inputs),
                output_names=[ACTION],
                dynamic_shapes=([{0: batch}] * len(example),),
                opset_version=OPSET,
                dynamo=True,
                verbose=False,
            )
    except torch.onnx.OnnxExporterError as error:
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise InputError(f"Torch cannot write this network as ONNX: {cause:.300}") from error
    assert program is not None
    model = program.model_proto
    if not model.graph.input[0].type.tensor_type.shape.dim[0].dim_param:
        raise InputError(
            "The network fixes the size of its batch when it is traced. It should read "
            "`tensor.shape[0]`, and not `len(tensor)`."
        )
    for node in model.graph.node:
        del node.metadata_props[:]  # They hold stack traces, with the paths of this machine.
    return model


@contextmanager
def _quiet() -> Iterator[None]:
    """The exporter warns of its own workings. The check tells whether its result is right."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)

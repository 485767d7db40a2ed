"""The trained network as an ONNX file."""

import io
import warnings

import onnx
import torch

from solvers.priors.learned.network import MEMORY
from training.network import Refiner


def exported(network: Refiner) -> bytes:
    """One pass in single precision, for planes of any size."""
    inputs = {
        "planes": torch.zeros(1, 1, 16, 16),
        "correction": torch.zeros(1, 1, 16, 16),
        "context": torch.ones(1, 5, 16, 16),
        "memory": torch.zeros(1, MEMORY, 8, 8),
    }
    sides = {name: {2: f"{name} height", 3: f"{name} width"} for name in inputs}
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # the newer exporter needs another package
        torch.onnx.export(
            network,
            tuple(inputs.values()),
            file,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=["better", "remembered"],
            dynamic_axes=sides,
            opset_version=17,
            dynamo=False,
        )
    model = onnx.load_from_string(file.getvalue())
    onnx.checker.check_model(model)
    return bytes(model.SerializeToString())


def load_exported(network: Refiner, data: bytes) -> None:
    """Give the network the weights of a file from `exported`."""
    graph = onnx.load_from_string(data).graph
    stored = {each.name: onnx.numpy_helper.to_array(each) for each in graph.initializer}
    nodes = [node for node in graph.node if node.op_type in ("Conv", "ConvTranspose")]
    with torch.no_grad():  # the layers were declared in the order in which they run
        for weight, node in zip(network.parameters(), nodes, strict=True):
            values = torch.tensor(stored[node.input[1]])
            weight.copy_(values.permute(0, 2, 3, 1).flatten(1) if weight.ndim == 2 else values)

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

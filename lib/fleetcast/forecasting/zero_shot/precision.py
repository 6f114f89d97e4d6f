"""Faster linear layers on a CPU, in bfloat16 where the processor computes in it."""

from collections.abc import Callable
from typing import Any

PRECISIONS = ("float32", "bfloat16")


def fastest(device: str | None) -> str:
    """Without its own instructions bfloat16 is emulated, and slower than float32."""
    import torch

    from fleetcast.forecasting.neural.trainer import device as usual

    on_cpu = str(device or usual()).startswith("cpu")
    has_it = torch.backends.mkldnn.is_available() and torch.cpu._is_avx512_bf16_supported()
    allowed = has_it and torch.ops.mkldnn._is_mkldnn_bf16_supported()  # oneDNN can be held back
    return "bfloat16" if on_cpu and allowed else "float32"


def set_precision(network: Any, precision: str) -> None:
    """Convert the linear layers in place, for forecasts alone. All else stays in float32."""
    import torch

    on_cpu = next(network.parameters()).device.type == "cpu"
    # With AVX2 alone, torch's usual library is as fast as oneDNN or faster.
    packs = on_cpu and torch.backends.mkldnn.is_available() and torch.cpu._is_avx512_supported()
    if precision == "bfloat16":  # without its instructions oneDNN refuses, and torch emulates it
        packs = packs and torch.ops.mkldnn._is_mkldnn_bf16_supported()
    elif not packs:
        return
    for layer in network.modules():
        if isinstance(layer, torch.nn.Linear):
            vars(layer)["forward"] = _linear(layer.to(getattr(torch, precision)), packs)


def _linear(layer: Any, packs: bool) -> Callable:
    """With `packs`, the weights are put in oneDNN's own order once, and not at every call."""
    import torch

    weight, bias, onednn = layer.weight.detach(), layer.bias, torch.ops.mkldnn
    if not packs:
        return lambda x: torch.nn.functional.linear(x.to(weight.dtype), weight, bias).float()
    packed, layer.weight = onednn._reorder_linear_weight(weight, 256), None  # keep one copy
    return lambda x: onednn._linear_pointwise(
        x.to(packed.dtype), packed, bias, "none", [], ""
    ).float()

import numpy as np
import pandas as pd
import torch
from neuralforecast import NeuralForecast

from fleetcast.forecasting.neural.architectures.crossformer import Crossformer, _attend

VALUES = np.sin(np.arange(400)[:, None] / [2, 3])
TINY = {"segment": 6, "hidden_size": 16, "layers": 2, "d_ff": 16, "routers": 2}


def test_crossformer_runs_under_neuralforecast():
    table = pd.DataFrame(VALUES).melt(var_name="unique_id", value_name="y", ignore_index=False)
    model = Crossformer(
        7, 20, 2, max_steps=2, val_check_steps=2, logger=False, enable_checkpointing=False, **TINY
    )
    fitted = NeuralForecast([model], freq=1)
    fitted.fit(table.reset_index(names="ds"))
    assert np.isfinite(fitted.predict().Crossformer).sum() == 14


def test_its_attention_is_torchs():
    layer, x, source = torch.nn.MultiheadAttention(8, 2, batch_first=True), *torch.randn(2, 3, 5, 8)
    torch.nn.init.normal_(layer.in_proj_bias)
    torch.testing.assert_close(_attend(layer, x[:, :2], source), layer(x[:, :2], source, source)[0])


def test_crossformer_lets_one_channel_inform_another():
    x = torch.randn(1, 20, 2, requires_grad=True)
    Crossformer(7, 20, 2, **TINY)({"insample_y": x})[..., 0].sum().backward()
    assert x.grad[..., 1].abs().sum() > 0


def test_crossformer_sums_a_forecast_from_each_scale():
    model = Crossformer(7, 20, 2, **TINY)
    for layer, level in zip(model.decoder, (1, 10, 100), strict=True):
        torch.nn.init.zeros_(layer.project.weight)
        torch.nn.init.constant_(layer.project.bias, level)
    assert model({"insample_y": torch.randn(1, 20, 2)}).unique().tolist() == [111]

"""Each baseline network has the property that defines it, and learns."""

import numpy as np
import pytest
import torch

from fleetcast import InputError
from fleetcast.forecasting import Task, backtest
from fleetcast.forecasting.neural import DEFAULTS, Neural
from fleetcast.forecasting.neural.architectures.attention_free import Isometric, trend_of
from fleetcast.forecasting.neural.architectures.base import Settle
from fleetcast.forecasting.neural.architectures.by_name import build, forward
from fleetcast.forecasting.neural.architectures.transformers import (
    HashedAttention,
    LogSparseLayer,
    Reversible,
    buckets_of,
    hashed_pairs,
    log_sparse,
    pyramid,
)
from fleetcast.forecasting.neural.trainer import seeded
from fleetcast.forecasting.neural.windowed import lagged

SMALL = {
    "Pyraformer": {"layers": 2, "n_heads": 2, "d_ff": 32},
    "MICN": {"kernels": [3, 4]},
    "Mamba": {"layers": 1, "state_size": 4},
    "Reformer": {"layers": 1, "n_heads": 2, "d_ff": 32},
    "LogTrans": {"layers": 2, "n_heads": 2, "d_ff": 32},
}


@pytest.fixture(autouse=True)
def repeatable():
    with seeded(0):
        yield


def reached(function, x, step):
    """The steps of x[1, step, width] on which one step of the output depends."""
    x = x.clone().requires_grad_()
    function(x)[0, step, 0].backward()
    return x.grad[0].abs().sum(-1).nonzero().flatten().tolist()


def test_attention_and_settling_make_torchs_encoder_layer():
    layer = torch.nn.TransformerEncoderLayer(8, 2, 16, 0, "gelu", batch_first=True)
    settle, x = Settle(8, 16), torch.randn(2, 5, 8)
    settle.feed[0], settle.feed[2] = layer.linear1, layer.linear2
    torch.testing.assert_close(settle(x, layer.self_attn(x, x, x)[0]), layer(x))


def test_deepar_reads_the_value_a_season_before_the_one_it_forecasts():
    inputs = lagged(torch.tensor([[1.0, 2, 3, 4, 5]]), [1, 3])
    assert inputs[0].T.tolist() == [[1, 2, 3, 4, 5], [0, 0, 1, 2, 3]]  # after 5 comes 6, less 3


def test_a_pyramid_node_sees_its_neighbours_children_and_parent():
    allowed = pyramid([9, 4, 2], children=2, neighbours=3)  # nodes 0-8, 9-12 and 13-14
    seen = [row.nonzero().flatten().tolist() for row in allowed]
    assert seen[0] == [0, 1, 9]
    assert seen[10] == [2, 3, 9, 10, 11, 13]
    assert seen[12] == [6, 7, 8, 11, 12, 14]  # the last adopts the odd one
    assert seen[13] == [9, 10, 13, 14]


def test_pyraformer_reaches_the_distant_past_only_through_its_coarse_scales():
    past = torch.randn(1, 64, 1)
    flat, tall = (
        build("Pyraformer", 1, 64, 1, {"layers": 1, "scales": scales}) for scales in (1, 4)
    )
    assert reached(lambda x: forward(flat, x), past, 0) == [62, 63]
    assert reached(lambda x: forward(tall, x), past, 0) == list(range(64))


def test_micn_averages_its_moving_averages():
    spike = torch.tensor([0.0, 0, 0, 15, 0, 0, 0])[None, :, None]
    assert trend_of(spike, [3, 5]).flatten().tolist() == [0, 1.5, 4, 4, 4, 1.5, 0]


def test_a_shift_in_level_passes_through_micns_trend_alone():
    model, past = build("MICN", 4, 16, 1, {"hidden_size": 8}), torch.randn(2, 16, 1)
    shift = forward(model, past + 5) - forward(model, past)
    torch.testing.assert_close(shift, torch.full_like(shift, 5), atol=1e-3, rtol=0)


def test_an_isometric_convolution_sees_all_of_the_past_and_none_of_the_future():
    layer, x = Isometric(4, steps=10), torch.randn(1, 10, 4)
    for step in (0, 6, 9):
        assert reached(lambda x: layer(x.mT).mT, x, step) == list(range(step + 1))


def test_mamba_is_a_recurrence_whose_step_depends_on_its_input():
    options = {"hidden_size": 4, "layers": 1, "state_size": 3}
    block, x = build("Mamba", 1, 7, 1, options).blocks.layers[0].mixer, torch.randn(1, 7, 8)
    state, outputs = torch.zeros(8, 3), []
    for now in x[0]:  # Algorithm 2, a step at a time
        rank, write, read = block.x_proj(now).split([1, 3, 3])
        delta = torch.nn.functional.softplus(block.dt_proj(rank))[:, None]
        state = torch.exp(-delta * block.A_log.exp()) * state + delta * write * now[:, None]
        outputs.append(state @ read + block.D * now)
    torch.testing.assert_close(block.ssm(x, None)[0], torch.stack(outputs))


def test_logtrans_looks_back_by_powers_of_two_and_reaches_every_step_in_log_layers():
    assert reached(LogSparseLayer(14, 8, 2, 8, kernel=1), torch.randn(1, 14, 8), 13) == [
        13 - back for back in (8, 4, 2, 1, 0)
    ]
    assert log_sparse(14, local=3)[13].nonzero().flatten().tolist() == [3, 7, 9, 10, 11, 12, 13]
    paths = torch.linalg.matrix_power(log_sparse(32).float(), 5)
    assert torch.equal(paths > 0, torch.ones(32, 32).tril() > 0)


def test_logtrans_matches_on_a_stretch_of_the_past():
    layer = LogSparseLayer(14, 8, 2, 8, kernel=2)
    assert reached(layer, torch.randn(1, 14, 8), 13) == [4, 5, 8, 9, 10, 11, 12, 13]


def test_similar_vectors_share_a_bucket_and_opposite_ones_never_do():
    vector = torch.randn(16)
    vectors = torch.stack([vector, 3 * vector + 0.1 * torch.randn(16), -vector])
    first, near, opposite = buckets_of(vectors, torch.randn(500, 16, 4)).T
    assert (first == near).float().mean() > 0.9
    assert not (first == opposite).any()


def test_attention_stays_within_a_bucket_and_two_chunks():
    allowed = hashed_pairs(torch.tensor([[1, 0, 1, 1, 1, 0, 1]]), chunk=2)
    # Sorted by bucket, the chunks are (1, 5), (0, 2), (3, 4) and (6).
    seen = [row.nonzero().flatten().tolist() for row in allowed]
    assert [seen[step] for step in (1, 0, 3, 6)] == [[1, 5], [0, 2], [0, 2, 3, 4], [3, 4, 6]]
    attention = HashedAttention(8, heads=1, buckets=8, rounds=1, chunk=4).eval()
    assert len(reached(attention, torch.randn(1, 64, 8), 20)) <= 8


def test_a_reformer_layer_can_be_undone():
    layer, x = Reversible(HashedAttention(8, 2, 4, 2, 4), 8, 16).eval(), torch.randn(2, 12, 16)
    first, second = layer(x).chunk(2, dim=-1)
    second = second - layer.feed(first)
    torch.testing.assert_close(torch.cat([first - layer.attention(second), second], dim=-1), x)


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.slow
def test_it_learns_a_wave(name, monkeypatch):
    monkeypatch.setitem(DEFAULTS, name, {})
    phases = np.arange(8)[:, None]
    waves = np.sin(2 * np.pi * (np.arange(100) + phases) / 8)
    settings = {"hidden_size": 16, "learning_rate": 0.01, **SMALL[name]}
    model = Neural(name, steps=150, batch_size=16, settings=settings)
    result = backtest(model, waves, [96], Task(4, 16, levels=(0.1, 0.5, 0.9)))
    assert not result.failures
    assert np.abs(result.at(0.5)[0] - waves[:, 96:]).mean() < 0.2  # the mean would miss by 0.6


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Neural("PatchTST", settings={"hiden_size": 8}), "Did you mean 'hidden_size'"),
        (Neural("PatchTST", trials=2, settings={"hiden_size": 8}), "Did you mean 'hidden_size'"),
        (Neural("DLinear", settings={"loss": torch.nn.L1Loss()}), "fixed loss"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        backtest(model, np.ones((1, 40)), [40], Task(4, 16))

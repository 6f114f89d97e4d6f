# Public cloud series stand in for Quito's, with small networks and few origins to fit two cores.
format_version: 2
profile: paper
out: figures
sources: [bitbrains, azure2017, clusters, shavedice]
length: 4000
test_steps: 800
other_period: 24
exact_checks: 5
per_regime: 16
show_published_items: true
contexts: [96, 576, 1024]
horizons: [48, 288, 512]
stride: 127
validation_stride: 331
models: [SeasonalNaive, Naive6, ES, Median, SeasonalMedian, Chronos-2, TimesFM-2.5]
model_options: {TimesFM-2.5: {positive: true}}  # as in the authors' code
networks:
  Crossformer: {segment: 48, hidden_size: 64, layers: 2, d_ff: 128, routers: 2}
  PatchTST: {patch_len: 32, stride: 32, hidden_size: 32, encoder_layers: 2, n_heads: 4, linear_hidden_size: 64, dropout: 0}
  iTransformer: {hidden_size: 128, e_layers: 2, d_ff: 128}
  TSMixer: {n_block: 2, ff_dim: 16, dropout: 0.1}
  DLinear: {}
steps: 500
batch_size: 48
learning_rate: 0.003
# The cheaper networks train for longer.
training:
  Crossformer: {learning_rate: 0.002}
  PatchTST: {times: 3}
  iTransformer: {times: 2, learning_rate: 0.001}
  TSMixer: {times: 2}
  DLinear: {times: 4, learning_rate: 0.001}
seeds: 2
data_shares: [0.0001, 0.01, 1]
widths: [8, 64, 128]
longer: 4
etth1:
  steps: 1500
  batch_size: 16
  learning_rate: 0.002
  seeds: 3
  options: {segment: 6, hidden_size: 32, layers: 3, n_heads: 4, d_ff: 64, merge: 2, routers: 4}

# As in the demo.
seed: 0
workers: -1
ray_address: null
candidates: null
cutoff: null
period: null
threshold: 0.4
fast: true
sampling: uniform
modes: [multivariate, univariate]
export_contexts: false
authors_recipe: [PatchTST]

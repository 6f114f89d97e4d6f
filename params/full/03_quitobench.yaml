# Quito's own items and the paper's budget. First: fleetcast data fetch ett quito quito_hour quito_min
format_version: 2
profile: full
out: runs/full
sources: [quito_hour, quito_min]
length: null
cutoff: "2023-07-28"
other_period: 24
fast: false
exact_checks: 20
per_regime: null
show_published_items: true
contexts: [96, 576, 1024]
horizons: [48, 288, 512]
stride: 1
models: [SeasonalNaive, Naive6, ES, Median, SeasonalMedian, Chronos-2, TimesFM-2.5, TiRex]
# The sizes that the paper's search chose most often.
networks:
  Crossformer: {segment: 8, hidden_size: 64, layers: 2, d_ff: 128, routers: 10}
  PatchTST: {patch_len: 32, stride: 8, hidden_size: 128, encoder_layers: 3, n_heads: 8, linear_hidden_size: 2048, dropout: 0.05}
  iTransformer: {hidden_size: 256, e_layers: 3, d_ff: 512}
  TSMixer: {n_block: 4, ff_dim: 64, dropout: 0.1}
  DLinear: {}
authors_recipe: [Crossformer, PatchTST, iTransformer, TSMixer, DLinear]
steps: 35000  # about five epochs
batch_size: 1024
learning_rate: 0.001
seeds: 3
data_shares: [0.0001, 0.01, 1]
widths: [8, 64, 512]
etth1:
  steps: 5300  # twenty epochs
  batch_size: 32
  learning_rate: 0.0001
  seeds: 5
  options: {segment: 6, hidden_size: 256, layers: 3, n_heads: 4, d_ff: 512, merge: 2, routers: 10}

# As in the demo.
seed: 0
workers: -1
ray_address: null
candidates: null
test_steps: 120
period: null
threshold: 0.4
sampling: uniform
modes: [multivariate, univariate]
validation_stride: null
model_options: {}
export_contexts: false
training: {}
longer: null

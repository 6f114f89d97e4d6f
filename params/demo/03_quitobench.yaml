# Built-in data and seconds of training: it shows that every step runs.
format_version: 2
profile: demo
out: runs/demo
seed: 0
workers: -1
ray_address: null
sources: [sim_regimes, cluster_totals]
candidates: null
length: 1100
test_steps: 120
cutoff: null
period: null
other_period: 12
threshold: 0.4
fast: true
exact_checks: 2
per_regime: 2
sampling: uniform
show_published_items: false
contexts: [24, 96]
horizons: [12, 48]
modes: [multivariate, univariate]
stride: 113
validation_stride: null
models: [SeasonalNaive, Naive6, ES, Median, SeasonalMedian, fracast]
model_options: {}
export_contexts: false
networks:
  Crossformer: {segment: 12, hidden_size: 16, layers: 1, d_ff: 32, routers: 2}
  PatchTST: {hidden_size: 16, encoder_layers: 1, n_heads: 2, linear_hidden_size: 32}
  DLinear: {}
authors_recipe: [PatchTST]
steps: 40
batch_size: 16
learning_rate: 0.01
training: {}
seeds: 1
data_shares: [0.001, 1]
widths: [4, 16]
longer: null
etth1: null

# The paper's data is private, so this is the paper profile with full-size networks and limits.
format_version: 1
profile: full
out: runs/full
demand: shavedice
baselines: {FEDformer: {}, Autoformer: {}, Informer: {}, PatchTST: {}, iTransformer: {}, NLinear: {},
  Pyraformer: {}, MICN: {}, Mamba: {}}
steps: 10000
batch_size: 128
learning_rate: 0.0003
seeds: 5
baseline_seeds: 5
benchmark_types: [sim_large, azure_mix]
sizes: [1000, 5000, 10000]
repeats: 10
time_limit: 120
with_integer_program: true

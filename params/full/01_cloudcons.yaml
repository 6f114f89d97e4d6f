# The paper's fleets and budgets. First fetch the eight CloudCons sets: see docs/data.md.
format_version: 2
profile: full
out: runs/full
fleets: {huawei2025: 4, azure2019: 4, borg2019_d: 1, borg2019_e: 1}
models: [SeasonalNaive, AutoARIMA, AutoETS, AutoTheta, DLinear, PatchTST, DeepAR, TFT, fracast,
  Moirai-2, Chronos-2, TimesFM-2.5, Sundial, Toto, FlowState, Kairos]
fine_tune: {fracast: {steps: 1000, batch_size: 16}, Chronos-2: {steps: 1000, batch_size: 64}}
# As in the authors' code.
model_options: {FlowState: {source: ibm-research/flowstate}, TimesFM-2.5: {positive: true}}
accuracy_options: {Chronos-2: {cross_learning: true, batch_size: 256}, Toto: {samples: 50}}
trials: 15
accuracy_fleets: [huawei2025_5min, azure2019_5min, borg2019_d_5min, borg2019_e_5min]
accuracy_vms: null
frequencies:
  5min: {context: 512, horizons: [48, 96, 192, 336], steps: 10000, batch_size: 64}
  30min: {context: 96, horizons: [12, 24, 36, 48], steps: 10000, batch_size: 64}
  1h: {context: 36, horizons: [6, 8, 10, 12], steps: 10000, batch_size: 64}
train_per_horizon: true
max_vms: 1000
scenarios: 25
scenario_step: 1
steps: 10000
time_limit: 300

# As in the demo.
seed: 0
workers: -1
ray_address: null
simulated_vms: 12
min_days: 7
max_missing: 0.00125
export_contexts: false
tuning_fleets: null
training: {}
days: 14
history: 120
horizon: 24
min_use: 0.01
max_use: 0.99
packers: [ffd, bfd, aco, search, milp]
solver: HIGHS
sweep: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.96, 0.97, 0.98, 0.99]
target_vr: 0.01
design_fleets: null
accuracy_hours: 188

# Four public fleets stand in for the paper's, with budgets reduced to fit two cores.
format_version: 2
profile: paper
out: figures
fleets: {azure2017: 1.5, borg2011: 2, bitbrains: 4, faststorage: 32}
design_fleets: {azure2017: 1.5, borg2011: 2, bitbrains_july: 4}
# Most Bitbrains VMs lack about 0.2% of their readings, which the paper's 0.125% would reject.
max_missing: 0.01
models: [SeasonalNaive, AutoARIMA, AutoETS, AutoTheta, DLinear, PatchTST, DeepAR, TFT,
  Chronos-2, TimesFM-2.5, FlowState, Chronos-Bolt,
  fracast]  # released copies of the notebook open its stored forecasts
# As in the authors' code. Only its accuracy study turns Chronos-2's cross-learning on.
model_options: {TimesFM-2.5: {positive: true}}
accuracy_options: {Chronos-2: {cross_learning: true, batch_size: 256}}
fine_tune: {Chronos-2: {steps: 200, batch_size: 32, learning_rate: 0.00001}}
tuning_fleets: [azure2017]  # each takes eight minutes
# At the usual rate of 0.01 these two only settle as the rate falls, at the end of their training.
training: {DLinear: {times: 8, learning_rate: 0.001}, DeepAR: {times: 2, learning_rate: 0.003}}
days: 30
scenarios: 16
scenario_step: 25
max_use: null  # faststorage is in cores
steps: 400
time_limit: 1
accuracy_fleets: [azure2017, borg2011, bitbrains]  # faststorage is hourly
accuracy_vms: 97
frequencies:
  5min: {context: 512, horizons: [48, 96, 192, 336], steps: 200, batch_size: 8}
  30min: {context: 96, horizons: [12, 24, 36, 48], steps: 300, batch_size: 32}
  1h: {context: 36, horizons: [6, 8, 10, 12], steps: 300, batch_size: 64}

# As in the demo.
seed: 0
workers: -1
ray_address: null
simulated_vms: 12
min_days: 7
export_contexts: false
trials: 0
history: 120
horizon: 24
min_use: 0.01
max_vms: null
packers: [ffd, bfd, aco, search, milp]
solver: HIGHS
sweep: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.96, 0.97, 0.98, 0.99]
target_vr: 0.01
accuracy_hours: 188
train_per_horizon: false

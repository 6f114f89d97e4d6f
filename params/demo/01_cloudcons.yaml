# Built-in data and seconds of training: it shows that every step runs.
format_version: 2
profile: demo
out: runs/demo
seed: 0
workers: -1
ray_address: null
fleets: {sim_mixed: 0.9, sim_diurnal: 0.5}
simulated_vms: 12
min_days: 7
max_missing: 0.00125
models: [SeasonalNaive, AutoETS, AutoTheta, DLinear, PatchTST, fracast]
model_options: {}
export_contexts: false
fine_tune: {fracast: {steps: 10, batch_size: 8}}
tuning_fleets: null
trials: 0
training: {}
days: 14
history: 120
horizon: 24
scenarios: 4
scenario_step: 25
min_use: 0.01
max_use: 0.99
max_vms: null
steps: 30
packers: [ffd, bfd, aco, search, milp]
solver: HIGHS
time_limit: 5
sweep: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.96, 0.97, 0.98, 0.99]
target_vr: 0.01
design_fleets: null
accuracy_fleets: null
accuracy_vms: 3
accuracy_options: {}
accuracy_hours: 188
frequencies: {1h: {context: 36, horizons: [6, 8, 10, 12], steps: 40, batch_size: 32}}
train_per_horizon: false

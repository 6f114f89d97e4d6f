# Small simulated fleets.
format_version: 2
profile: demo
out: runs/demo
seed: 0
workers: -1
ray_address: null
reuse: null
recompute: []
my_models: {}

usage: sim_pulses
prometheus: null
capacity: 2
inventory: null
spare: 0
sizes: null
overcommit: {}
headroom: 0
script: null
risk: 0.01
horizon: 24
current: null
max_moves: null
gone_after: 5
read_options: {}
plan_folder: null
simulated_vms: 80

study_fleets: {sim_mixed: 2, sim_pulses: 2}
study_risks: [0.01, 0.05]
study_horizons: [24, 72]
study_models: [SeasonalNaive]
study_origins: 4
study_step: 24
study_history: 7
study_runway: sim_demand
study_rightsizing: null

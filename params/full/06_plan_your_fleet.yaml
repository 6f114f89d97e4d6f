# A plan for one real fleet, and the study with one more forecaster.
format_version: 2
profile: full
out: runs/full
seed: 0
workers: -1
ray_address: null
reuse: null
recompute: []
my_models: {}

usage: azure2017
prometheus: null
capacity: 1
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

study_fleets: {borg2011: 2, azure2017: 1, bitbrains_july+bitbrains: 4, shavedice: 2, faststorage: 32}
study_risks: [0.01, 0.05]
study_horizons: [24, 168, 720]
study_models: [SeasonalNaive, AutoTheta, AutoETS]
study_origins: 60
study_step: 24
study_history: 14
study_runway: shavedice
study_rightsizing: faststorage

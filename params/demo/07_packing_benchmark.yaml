# Small generated instances and simulated fleets.
format_version: 2
profile: demo
out: runs/demo
seed: 0
workers: 1
ray_address: null
reuse: null
recompute: []
my_models: {}

instance_sets: [sim_triplets, sim_uniform]
peer_seconds: [0.5]
peer_instances: 2
fleets: {sim_mixed: 0.9, sim_diurnal: 0.5}
simulated_vms: 20
scenarios: 3

# The same, with a larger sample for CP-SAT.
format_version: 2
profile: full
out: runs/full
seed: 0
workers: -1
ray_address: null
reuse: null
recompute: []
my_models: {}

instance_sets: [vbp_new, vbp_triplet]
peer_seconds: [1, 60]
peer_instances: 100
fleets: {borg2011: 2, azure2017: 1, bitbrains: 2}
simulated_vms: 20
scenarios: 25

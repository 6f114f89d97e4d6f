# The public instances and three real fleets. CP-SAT gets a sample.
format_version: 2
profile: paper
out: figures
seed: 0
workers: 1  # CP-SAT's limits are on the clock, so nothing may compete with it
ray_address: null
reuse: shipped
recompute: []
my_models: {}

instance_sets: [vbp_new, vbp_triplet]
peer_seconds: [1, 60]
peer_instances: 8
fleets: {borg2011: 2, azure2017: 1, bitbrains: 2}
simulated_vms: 20
scenarios: 25

# The public instances and three real fleets. HiGHS gets three of each fleet's scenarios.
format_version: 1
profile: paper
out: figures
workers: -1
instance_sets: [vbp_new, vbp_triplet]
fleets: {borg2011: 2, azure2017: 1, bitbrains: 2}
scenarios: 25
exact_scenarios: 3
time_limit: 60
sizes: [100, 1000, 10000, 100000]

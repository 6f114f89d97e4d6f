# A plan for one real fleet, and the rolling backtest on all three.
format_version: 1
profile: full
out: runs/full
usage: azure2017
capacity: 1
study_fleets: {borg2011: 2, azure2017: 1, bitbrains: 4}
study_models: [SeasonalNaive, AutoTheta, AutoETS]
study_origins: 26
study_sizes: [1000, 10000]

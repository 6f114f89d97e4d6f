# A plan for one real fleet, and the study on all five.
format_version: 1
profile: paper
out: figures
usage: azure2017
capacity: 1
study_fleets: {borg2011: 2, azure2017: 1, bitbrains_july+bitbrains: 4, shavedice: 2, faststorage: 32}
study_models: [SeasonalNaive, AutoTheta]
study_horizons: [24, 168, 720]
study_origins: 60
study_history: 14
study_sizes: [1000, 10000]
study_runway: shavedice
study_rightsizing: faststorage

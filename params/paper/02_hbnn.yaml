# The paper's twelve traces, with a strided network and short training to fit two cores.
format_version: 1
profile: paper
out: figures
traces: [gc11, gc19_a, gc19_b, gc19_c, gc19_d, gc19_e, gc19_f, gc19_g, gc19_h, ali18, ali20_c, ali20_g]
family: [gc19_a, gc19_b, gc19_c, gc19_d, gc19_e, gc19_f, gc19_g, gc19_h]
trunk: {kernel: 24, stride: 24, filters: 32, learning_rate: 0.005}
single: {epochs: 25, batches: null, patience: 10}
pooled: {epochs: 25, batches: 200, patience: 10}
tuning: {epochs: 8, batches: null, patience: 4}
draws: 50

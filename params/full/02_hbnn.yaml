# The authors' network, patience and ten seeds. For a GPU or a cluster.
format_version: 1
profile: full
out: runs/full
traces: [gc11, gc19_a, gc19_b, gc19_c, gc19_d, gc19_e, gc19_f, gc19_g, gc19_h, ali18, ali20_c, ali20_g]
family: [gc19_a, gc19_b, gc19_c, gc19_d, gc19_e, gc19_f, gc19_g, gc19_h]
authors: {S: {epochs: 500}, M: {epochs: 500}}
tuning: {epochs: 100, batches: null, patience: 50}
trials: 10
seeds: 10
repeats: 10
draws: 100
pretrained:
  Chronos-2: {context: 576}
  TimesFM-2.5: {context: 576}
  FlowState: {context: 576}
  Chronos-Bolt: {context: 576}
# Our recipe.
trunk: {kernel: 3, stride: 1, filters: 16, learning_rate: 0.001}
single: {epochs: 500, batches: null, patience: 50}
pooled: {epochs: 500, batches: null, patience: 50}
adjustments: {S: {shift: 1.5}}

# The paper's twelve traces and its network, with shorter training and no search to fit two cores.
format_version: 1
profile: paper
out: figures
traces: [gc11, gc19_a, gc19_b, gc19_c, gc19_d, gc19_e, gc19_f, gc19_g, gc19_h, ali18, ali20_c, ali20_g]
family: [gc19_a, gc19_b, gc19_c, gc19_d, gc19_e, gc19_f, gc19_g, gc19_h]
authors:
  S: {stretch: 64, epochs: 80}
  M: {stretch: 64, epochs: 15}
tuning: {epochs: 5, batches: null, patience: 5}
repeats: 3
transfer_seeds: 3
draws: 50
pretrained:
  Chronos-2: {context: 576, resources: [cpu]}
  TimesFM-2.5: {context: 288, resources: [cpu]}
  Chronos-Bolt: {context: 576, resources: [cpu]}
# Our recipe.
trunk: {kernel: 3, stride: 1, filters: 16, learning_rate: 0.01, batch_size: 512, stretch: 256, shift: 1.5}
single: {epochs: 30, batches: null, patience: 30}
pooled: {epochs: 20, batches: 60, patience: 20}
adjustments:
  M: {shift: 0, stretch: 96, batch_size: 768}
  S-B-LSTMD: {shift: 1, epochs: 40, learning_rate: 0.005, batch_size: 256}
  S-B-HBNN: {shift: 1, epochs: 40, learning_rate: 0.005, batch_size: 256}

# The authors' settings, a pass of the LSTM for each target, and ten seeds. For a GPU or a cluster.
format_version: 2
profile: full
out: runs/full
seed: 0
workers: -1
ray_address: null
reuse: null
recompute: []
my_models: {}

traces: [gc11, gc19_a, gc19_b, gc19_c, gc19_d, gc19_e, gc19_f, gc19_g, gc19_h, ali18, ali20_c, ali20_g]
family: [gc19_a, gc19_b, gc19_c, gc19_d, gc19_e, gc19_f, gc19_g, gc19_h]
window: 288
ahead: 3
memory: 576
networks: [M-B-HBNN, M-B-LSTMD, M-B-LSTM, M-U-HBNN, M-U-LSTMD, M-U-LSTM, S-B-HBNN, S-B-LSTMD, S-B-LSTM, S-U-HBNN, S-U-LSTMD, S-U-LSTM]
authors: {}
tuning: {epochs: 2000, batches: null, patience: 50}
trials: 0  # the authors' settings came from their own search
seeds: 10
repeats: 10
transfer_seeds: null
draws: 100
folds: null
pretrained:
  Chronos-2: {context: 576}
  TimesFM-2.5: {context: 576}
  FlowState: {context: 576}
  Chronos-Bolt: {context: 576}
model_options: {}
pooled: {epochs: 500, batches: null, patience: 50}

# The paper's twelve traces, and its networks at the authors' sizes.
format_version: 2
profile: paper
out: figures
seed: 0
workers: -1
ray_address: null
reuse: shipped
recompute: []
my_models: {}

traces: [gc11, gc19_a, gc19_b, gc19_c, gc19_d, gc19_e, gc19_f, gc19_g, gc19_h, ali18, ali20_c, ali20_g]
family: [gc19_a, gc19_b, gc19_c, gc19_d, gc19_e, gc19_f, gc19_g, gc19_h]
window: 288
ahead: 3
memory: 576
networks: [M-B-HBNN, M-B-LSTMD, M-B-LSTM, S-B-HBNN, S-U-LSTMD, S-U-LSTMD (random validation)]
authors:
  S: {stretch: 64}
  M: {stretch: 64, patience: 10}  # an epoch on all traces has ten times the batches of one trace's
tuning: {epochs: 500, batches: null, patience: 10}
trials: 0
seeds: 1
repeats: 3
transfer_seeds: 1
draws: 50
folds: 4
pretrained: {}
model_options: {}
pooled: {epochs: 20, batches: 60, patience: 20}

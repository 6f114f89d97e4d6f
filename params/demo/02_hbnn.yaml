# Three cluster totals that are not the paper's, and under a second of training for each network.
format_version: 2
profile: demo
out: runs/demo
seed: 0
workers: -1
ray_address: null
reuse: null
recompute: []
my_models: {}

traces: [google_total, azure_total, alibaba_total]
family: [google_total, alibaba_total]
window: 288
ahead: 3
memory: 576
networks: [M-B-HBNN, M-B-LSTMD, M-B-LSTM, M-U-HBNN, M-U-LSTMD, M-U-LSTM, S-B-HBNN, S-B-LSTMD, S-B-LSTM, S-U-HBNN, S-U-LSTMD, S-U-LSTM]
authors:
  S: {stretch: 256, batch_size: 256, learning_rate: 0.02, epochs: 3, batches: 10}
  M: {stretch: 256, batch_size: 256, learning_rate: 0.02, epochs: 5, batches: 15}
tuning: {epochs: 2, batches: 5, patience: 2}
trials: 0
seeds: 1
repeats: 1
transfer_seeds: null
draws: 30
folds: null
pretrained: {}
model_options: {}
pooled: {epochs: 3, batches: 15, patience: 5}

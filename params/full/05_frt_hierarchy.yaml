# Appendix B's batch size and rate, full-size baselines, and five seeds throughout.
format_version: 2
profile: full
out: runs/full
datasets: {tourism: 8, tourism_l: 12, traffic: 1, traffic_clean: 1, shavedice: 24}
history: null
classical: [ETS, ARIMA]
blend_steps: 280
candidates:
  Chronos-2: {model: Chronos-2, options: {cross_learning: true, batch_size: 100}}
  Chronos-2, each series apart: {model: Chronos-2}
  Chronos-2, with a calendar: {model: Chronos-2, options: {cross_learning: true, batch_size: 100}, calendar: true}
  Chronos-2, fine-tuned: {model: Chronos-2, options: {cross_learning: true, batch_size: 100}, tuning: {steps: 1000, batch_size: 32, learning_rate: 0.00001}}
  Chronos-Bolt: {model: Chronos-Bolt}
  TimesFM-2.5: {model: TimesFM-2.5}
  FlowState: {model: FlowState}
partner: Chronos-2
trial_origins: 3
joint:
  FRT+: {steps: 600, batch_size: 8, learning_rate: 0.0003}
  FRT: {steps: 5000, batch_size: 128, learning_rate: 0.001}
  FRT-NaiveBU: {steps: 5000, batch_size: 128, learning_rate: 0.001}
  DeepVAR: {steps: 5000, batch_size: 128, learning_rate: 0.001}
  Hier-E2E: {steps: 5000, batch_size: 128, learning_rate: 0.001}
networks:
  LSTM: {steps: 5000, batch_size: 128, learning_rate: 0.001, seeds: 5, options: {}}
  TFT: {steps: 5000, batch_size: 128, learning_rate: 0.001, seeds: 5, options: {}}
  NBEATS: {steps: 5000, batch_size: 128, learning_rate: 0.001, seeds: 5, options: {stack_types: [identity, identity, identity]}}
  NHITS: {steps: 5000, batch_size: 128, learning_rate: 0.001, seeds: 5, options: {}}
  VanillaTransformer: {steps: 5000, batch_size: 128, learning_rate: 0.001, seeds: 5, options: {}}
  Reformer: {steps: 5000, batch_size: 128, learning_rate: 0.001, seeds: 5, options: {}}
  LogTrans: {steps: 5000, batch_size: 128, learning_rate: 0.001, seeds: 5, options: {}}
  Informer: {steps: 5000, batch_size: 128, learning_rate: 0.001, seeds: 5, options: {}}
  Autoformer: {steps: 5000, batch_size: 128, learning_rate: 0.001, seeds: 5, options: {}}
  FEDformer: {steps: 5000, batch_size: 128, learning_rate: 0.001, seeds: 5, options: {}}
  TimesNet: {steps: 5000, batch_size: 128, learning_rate: 0.001, seeds: 5, options: {}}
  PatchTST: {steps: 5000, batch_size: 128, learning_rate: 0.001, seeds: 5, options: {patch_len: 4}}
  iTransformer: {steps: 5000, batch_size: 1, learning_rate: 0.001, seeds: 5, options: {use_norm: false}}
  TimeMixer: {steps: 5000, batch_size: 1, learning_rate: 0.001, seeds: 5, options: {moving_avg: 5, use_norm: false}}
  DeepAR: {steps: 5000, batch_size: 128, learning_rate: 0.001, seeds: 5, options: {}}
seeds: 5
samples: 500
origins: 5
workload: shavedice
leak_steps: 10000
layer_counts: [1, 2, 3, 4]
layer_seeds: 3
replay_steps: 168
blend_sizes: [555, 1500, 5000]

# As in the demo.
seed: 0
workers: -1
ray_address: null
labels: []
fill: null
pods: 300

# The paper's public sets, and Snowflake for its workload. The bottom-up networks are small.
format_version: 2
profile: paper
out: figures
datasets: {tourism: 8, tourism_l: 12, traffic: 1, traffic_clean: 1, shavedice: 24}
history: null
classical: [ETS, ARIMA]
blend_steps: 280
candidates:
  Chronos-2: {model: Chronos-2, options: {cross_learning: true, batch_size: 100}}
  Chronos-2, each series apart: {model: Chronos-2}
  Chronos-2, with a calendar: {model: Chronos-2, options: {cross_learning: true, batch_size: 100}, calendar: true}
  Chronos-2, fine-tuned: {model: Chronos-2, options: {cross_learning: true, batch_size: 100}, tuning: {steps: 100, batch_size: 16, learning_rate: 0.00001}}
  Chronos-Bolt: {model: Chronos-Bolt}
  TimesFM-2.5: {model: TimesFM-2.5}
  FlowState: {model: FlowState}
partner: Chronos-2
trial_origins: 3
joint:
  FRT: {steps: 800, batch_size: 16, learning_rate: 0.002}
  FRT-NaiveBU: {steps: 800, batch_size: 16, learning_rate: 0.002}
  DeepVAR: {steps: 600, batch_size: 16, learning_rate: 0.01}
  Hier-E2E: {steps: 800, batch_size: 16, learning_rate: 0.003}
networks:
  TimesNet: {steps: 400, batch_size: 32, learning_rate: 0.005, seeds: 1, options: {hidden_size: 8, conv_hidden_size: 8, top_k: 2, num_kernels: 2, encoder_layers: 1}}
  TFT: {steps: 400, batch_size: 32, learning_rate: 0.01, seeds: 1, options: {hidden_size: 16, n_head: 2}}
  VanillaTransformer: {steps: 400, batch_size: 32, learning_rate: 0.005, seeds: 1, options: {hidden_size: 16, conv_hidden_size: 16, n_head: 2, encoder_layers: 1}}
  Reformer: {steps: 400, batch_size: 32, learning_rate: 0.005, seeds: 1, options: {hidden_size: 16, d_ff: 32, n_heads: 2, layers: 1}}
  LogTrans: {steps: 400, batch_size: 32, learning_rate: 0.005, seeds: 1, options: {hidden_size: 16, d_ff: 32, n_heads: 2, layers: 3}}
  Informer: {steps: 400, batch_size: 32, learning_rate: 0.005, seeds: 1, options: {hidden_size: 16, conv_hidden_size: 16, n_head: 2, encoder_layers: 1, distil: false}}
  Autoformer: {steps: 400, batch_size: 32, learning_rate: 0.005, seeds: 1, options: {hidden_size: 16, conv_hidden_size: 16, n_head: 2, factor: 1, encoder_layers: 1, MovingAvg_window: 5}}
  FEDformer: {steps: 400, batch_size: 32, learning_rate: 0.005, seeds: 1, options: {hidden_size: 16, conv_hidden_size: 16, modes: 8, encoder_layers: 1, MovingAvg_window: 5}}
  PatchTST: {steps: 500, batch_size: 64, learning_rate: 0.005, seeds: 1, options: {patch_len: 4, hidden_size: 16, linear_hidden_size: 32, encoder_layers: 1}}
  iTransformer: {steps: 300, batch_size: 1, learning_rate: 0.005, seeds: 1, options: {hidden_size: 32, d_ff: 32, n_heads: 2, e_layers: 1, use_norm: false}}
  TimeMixer: {steps: 300, batch_size: 1, learning_rate: 0.005, seeds: 1, options: {d_model: 8, d_ff: 8, e_layers: 1, moving_avg: 5, use_norm: false}}
  LSTM: {steps: 800, batch_size: 128, learning_rate: 0.01, seeds: 1, options: {encoder_hidden_size: 32, encoder_n_layers: 1, decoder_hidden_size: 32}}
  DeepAR: {steps: 600, batch_size: 64, learning_rate: 0.01, seeds: 1, options: {lstm_hidden_size: 32, lstm_n_layers: 1}}
  NBEATS: {steps: 800, batch_size: 128, learning_rate: 0.003, seeds: 1, options: {stack_types: [identity, identity], n_blocks: [1, 1], mlp_units: [[64, 64], [64, 64]]}}
  NHITS: {steps: 800, batch_size: 128, learning_rate: 0.003, seeds: 1, options: {mlp_units: [[64, 64], [64, 64], [64, 64]]}}
seeds: 3
samples: 500
origins: 5
workload: shavedice
leak_steps: 3000
layer_counts: [1, 2, 3, 4]
layer_seeds: 1
replay_steps: 72
blend_sizes: [555, 5000]

# As in the demo.
seed: 0
workers: -1
ray_address: null
labels: []
fill: null
pods: 300

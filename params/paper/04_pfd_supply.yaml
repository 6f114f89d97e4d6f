# Snowflake's real demand with simulated orders; small networks and short limits to fit two cores.
# To measure a language model too, add: -p llm_endpoint URL -p llm_model NAME
format_version: 1
profile: paper
out: figures
demand: shavedice
baselines:
  FEDformer: {hidden_size: 16, conv_hidden_size: 16, modes: 16, encoder_layers: 1}
  Autoformer: {hidden_size: 16, conv_hidden_size: 16, n_head: 2, factor: 1, encoder_layers: 1}
  Informer: {hidden_size: 16, conv_hidden_size: 16, n_head: 2, encoder_layers: 1, distil: false}
  PatchTST: {hidden_size: 32, encoder_layers: 2, n_heads: 4, linear_hidden_size: 64}
  iTransformer: {hidden_size: 128, e_layers: 2, d_ff: 128}
  Pyraformer: {hidden_size: 16, layers: 2, n_heads: 2, d_ff: 32}
  MICN: {hidden_size: 16}
  Mamba: {hidden_size: 16, layers: 2, state_size: 8, patch: 4}
  NLinear: {}
steps: 400
learning_rate: 0.001
seeds: 5
baseline_seeds: 3
benchmark_types: [sim_large, azure_mix]
sizes: [1000, 5000, 10000]
repeats: 3
with_integer_program: true

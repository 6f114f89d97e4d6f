# Snowflake's real demand with simulated orders; small networks and short limits to fit two cores.
format_version: 2
profile: paper
out: figures
demand: shavedice
local_model: google/flan-t5-base
slow_rules: [AutoETS, fracast, Chronos-2]
stride: 10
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
sigmas: [1, 3, 7]
steps: 560
customer_draws: 3
learning_rate: 0.001
seeds: 5
baseline_seeds: 1
sweep: {stay: [10, null], reliability: [0, 0.4, 0.8], size: [0.1, 0.3, 1], draws: 2}
purchase_products: 8
benchmark_types: [sim_large, azure_mix]
benchmark_servers: [sim_servers, sim_whole_hosts, sim_small_hosts, sim_large_hosts]
sizes: [1000, 5000, 10000]
repeats: 3
with_integer_program: true

# As in the demo.
seed: 0
workers: -1
ray_address: null
requests: null
instance_types: azure_mix
server_types: sim_servers
order_rate: 0.01
stay: null
llm_endpoint: null
llm_model: Qwen2.5-7B-Instruct
llm_timeout: 60
extractor: rules
history: 180
horizon: 90
fake_share: 0.1
batch_size: 32
service_level: 0.95
time_limit: 10

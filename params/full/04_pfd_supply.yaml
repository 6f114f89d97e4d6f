# The paper's data is private, so this is the paper profile with full-size networks and limits.
format_version: 2
profile: full
out: runs/full
demand: shavedice
local_model: google/flan-t5-base
slow_rules: [AutoETS, fracast, Chronos-2]
stride: 5
baselines: {FEDformer: {}, Autoformer: {}, Informer: {}, PatchTST: {}, iTransformer: {}, NLinear: {},
  Pyraformer: {}, MICN: {}, Mamba: {}}
sigmas: [1, 3, 7]
steps: 10000
batch_size: 128
customer_draws: 10
learning_rate: 0.0003
seeds: 5
baseline_seeds: 5
sweep: {stay: [10, null], reliability: [0, 0.4, 0.8], size: [0.1, 0.3, 1], draws: 10}
purchase_products: 47
benchmark_types: [sim_large, azure_mix]
benchmark_servers: [sim_servers, sim_whole_hosts, sim_small_hosts, sim_large_hosts]
sizes: [1000, 5000, 10000]
repeats: 10
time_limit: 120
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
service_level: 0.95

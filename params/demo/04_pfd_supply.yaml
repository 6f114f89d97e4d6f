# Built-in data and seconds of training: it shows that every step runs.
format_version: 2
profile: demo
out: runs/demo
seed: 0
workers: -1
ray_address: null
demand: sim_demand
requests: null
instance_types: azure_mix
server_types: sim_servers
order_rate: 0.01
stay: null
local_model: null
llm_endpoint: null
llm_model: Qwen2.5-7B-Instruct
llm_timeout: 60
extractor: rules
history: 180
horizon: 90
stride: 40
slow_rules: []
sigmas: [3]
fake_share: 0.1
baselines: {NLinear: {}}
steps: 120
batch_size: 32
learning_rate: 0.001
seeds: 2
baseline_seeds: 1
sweep: {stay: [10, null], reliability: [0, 0.8], size: [0.3], draws: 1}
customer_draws: 1
service_level: 0.95
purchase_products: 2
benchmark_types: [sim_large]
benchmark_servers: [sim_servers, sim_whole_hosts]
sizes: [1000, 10000]
repeats: 1
time_limit: 10
with_integer_program: false

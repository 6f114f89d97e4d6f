# Built-in data and seconds of training: it shows that every step runs.
format_version: 2
profile: demo
out: runs/demo
seed: 0
workers: -1
ray_address: null
datasets: {tourism_monthly: 6}
labels: []
fill: null
history: 60
origins: 2
seeds: 2
samples: 200
classical: [ETS]
blend_steps: 16
candidates: {fracast: {model: fracast}}
partner: fracast
trial_origins: 1
joint:
  FRT: {steps: 50, batch_size: 8, learning_rate: 0.005}
  FRT-NaiveBU: {steps: 50, batch_size: 8, learning_rate: 0.005}
  Hier-E2E: {steps: 50, batch_size: 8, learning_rate: 0.005}
networks: {}
workload: tourism_monthly
leak_steps: 200
layer_counts: [3]
layer_seeds: 1
replay_steps: 12
pods: 300
blend_sizes: []

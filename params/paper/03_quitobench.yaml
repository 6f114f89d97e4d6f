# Public cloud series stand in for Quito's, with small networks and few windows to fit two cores.
format_version: 1
profile: paper
out: figures
sources: [bitbrains, azure2017, clusters, shavedice]
candidates: 120
length: 4000
test_steps: 800
other_period: 24
exact_checks: 5
per_regime: 6
show_published_items: true
contexts: [96, 576, 1024]
horizons: [48, 288, 512]
stride: 173
networks:
  Crossformer: {segment: 32, hidden_size: 32, layers: 2, d_ff: 64, routers: 2}
  PatchTST: {patch_len: 32, stride: 16, hidden_size: 32, encoder_layers: 2, n_heads: 4, linear_hidden_size: 64, dropout: 0.05}
  iTransformer: {hidden_size: 128, e_layers: 2, d_ff: 128}
  TSMixer: {n_block: 2, ff_dim: 16, dropout: 0.1}
  DLinear: {}
steps: 300
batch_size: 16
learning_rate: 0.002
data_shares: [0.0001, 0.001, 0.01, 1]
widths: [4, 16, 32, 96]

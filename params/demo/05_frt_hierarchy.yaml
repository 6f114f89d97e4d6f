# The notebook's own defaults are the demo.
format_version: 1
profile: demo
out: runs/demo

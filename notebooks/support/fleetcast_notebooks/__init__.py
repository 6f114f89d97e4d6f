"""The notebooks' support: a harness that they share, and one folder for each."""

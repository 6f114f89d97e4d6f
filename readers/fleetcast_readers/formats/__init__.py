"""A module for each monitoring tool or family. `monitoring` and `layouts` tell whose a file is."""

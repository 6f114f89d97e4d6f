"""One module for each monitoring tool's export. `monitoring` and `layouts` tell which it is."""

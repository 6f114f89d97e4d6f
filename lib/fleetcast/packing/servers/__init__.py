"""Buying servers for a mix of instances."""

"""Baseline networks that neuralforecast lacks, written as neuralforecast models."""

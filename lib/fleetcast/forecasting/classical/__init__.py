"""Naive rules and ridge regression."""

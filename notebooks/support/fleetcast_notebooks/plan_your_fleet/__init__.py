"""Notebook 06's parameters, jobs, tables, figures and claims."""

"""Notebook 02's parameters, jobs, tables, figures and claims."""

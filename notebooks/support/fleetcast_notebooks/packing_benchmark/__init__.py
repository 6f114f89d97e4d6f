"""Notebook 07's parameters, jobs, tables, figures and claims."""

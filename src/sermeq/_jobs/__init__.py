"""Spreads jobs over threads, processes or a Dask cluster, and resumes them from checkpoints.

Start with `runner`.
"""

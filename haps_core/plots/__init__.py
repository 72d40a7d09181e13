"""Plotly figures, usable from a notebook."""

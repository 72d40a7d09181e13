"""The censoring distribution G and the weights that follow from it."""

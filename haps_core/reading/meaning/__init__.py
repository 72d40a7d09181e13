"""Which column is which, and which reveal the future."""

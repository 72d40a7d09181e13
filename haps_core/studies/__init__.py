"""Simulated cohorts and repeated experiments."""

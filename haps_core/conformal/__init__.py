"""Candidate sets and their calibration."""

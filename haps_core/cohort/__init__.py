"""Patients, their covariate histories and their outcomes."""

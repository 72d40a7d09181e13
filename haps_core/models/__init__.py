"""Survival learners behind one protocol."""

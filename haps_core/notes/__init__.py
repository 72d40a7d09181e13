"""Fallbacks, guesses and doubts as values, and their sentences. It imports only ``base``."""

"""Amplifiers, and the chain through one and its filter."""

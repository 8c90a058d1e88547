"""Rectifiers as netlists, and their readings on a bench."""

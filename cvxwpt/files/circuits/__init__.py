"""Rectifiers as netlists."""

"""Proved upper bounds on z_DC, from moment relaxations."""

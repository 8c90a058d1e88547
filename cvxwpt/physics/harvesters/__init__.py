"""Harvesters: from the received tones to DC."""

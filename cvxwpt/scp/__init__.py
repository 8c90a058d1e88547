"""Successive convex programming: the models of the transmitter, the loop, and the barrier method."""

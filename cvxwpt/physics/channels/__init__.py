"""Channels: the gain from each antenna to each receiver, on each tone."""

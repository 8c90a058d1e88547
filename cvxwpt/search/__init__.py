"""The batched search that proposes starting waveforms, in NumPy."""

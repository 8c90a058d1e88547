"""The successive convex iteration, the search for its starts, and the comparison waveforms."""

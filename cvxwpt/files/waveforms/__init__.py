"""Waveforms as IQ samples, for signal generators."""

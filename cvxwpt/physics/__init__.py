"""Signals, amplifiers, harvesters and channels. NumPy and SciPy only; batches run along leading axes."""

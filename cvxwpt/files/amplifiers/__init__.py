"""Reading measured amplifiers."""

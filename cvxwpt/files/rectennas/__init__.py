"""Reading what a bench measured of a rectenna."""

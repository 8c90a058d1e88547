"""Limits on what is sent. Each is one class, and `Limits` holds a user's values for them."""

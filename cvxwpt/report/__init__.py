"""Text and pictures, from plain numbers."""

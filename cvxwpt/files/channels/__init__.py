"""Reading measured channels."""

"""Tables and arrays of numbers, whatever they measure."""

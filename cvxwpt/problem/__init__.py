"""What is to be solved, and how: the problem, its limits and its options."""

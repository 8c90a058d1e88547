"""What users call, and what those calls return."""

"""The convex subproblems, and the solvers that take them."""

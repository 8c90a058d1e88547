"""`python -m cvxwpt`."""

from .cli import main

if __name__ == "__main__":
    main()

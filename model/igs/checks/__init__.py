"""The checks on users' data: what is refused, what is left out, and what is warned of."""

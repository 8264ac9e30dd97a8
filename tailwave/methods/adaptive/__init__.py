"""Learning rounds at the edge of the tail, then a random round that checks the surrogate."""

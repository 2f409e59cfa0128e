"""The Dantzig-Wolfe form, its master programme, and the branch-and-price driver."""

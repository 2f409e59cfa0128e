"""The general argument: Lagrange multipliers, branching and enumeration on a Dantzig-Wolfe form."""

"""The checker. It imports no solver and none of the code that finds plans or bounds."""

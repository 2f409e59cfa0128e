"""The arguments that only certificates of format 2 hold. No newer one may use them."""

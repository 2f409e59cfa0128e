"""A mission whose length or demand is random."""

"""What an instance may have beyond its paper. Each folder holds one feature, in every layer."""

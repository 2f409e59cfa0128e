"""`dynamic`: policies for breaks at which the states of all components are seen."""

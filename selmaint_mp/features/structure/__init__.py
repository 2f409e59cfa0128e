"""Systems whose subsystems form a network, or have floors of their own."""

"""What else to do while a machine is down (Tambe & Kulkarni 2013)."""

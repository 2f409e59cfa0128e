"""The families of random `mission` instances, which `generator.py` lists."""

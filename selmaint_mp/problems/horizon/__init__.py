"""Several breaks in a finite horizon (Pandey 2014, ch. 4)."""

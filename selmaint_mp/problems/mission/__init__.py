"""One break before one mission (Garg & Singh; Pandey 2014, ch. 2 and 3)."""

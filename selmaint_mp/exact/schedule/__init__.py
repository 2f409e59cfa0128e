"""The exact engine for a schedule with limits in each period."""

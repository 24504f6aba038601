"""Messages of any rate and order in; whole, time-aligned samples out."""

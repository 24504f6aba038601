"""Messages of any rate, order and honesty in; whole, checked, time-aligned samples out."""

"""Messages to samples, and estimates to messages. No mathematics."""

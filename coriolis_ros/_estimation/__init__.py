"""A sample in, an estimate out, in compiled code that knows nothing of messages."""

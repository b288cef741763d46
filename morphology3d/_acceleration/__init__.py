"""Put the native functions in place of their peers, in code that knows nothing of them."""

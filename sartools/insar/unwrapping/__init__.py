"""Phase unwrapping by minimum-cost flow, with labels for the parts that hang together."""

"""What the host and the gateware agree on: baud rates, packets and registers."""

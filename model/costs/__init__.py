"""What a pair of tables costs, for given data and faults."""

"""What only tests and benchmarks use. A link in scripts/ lets both import it as `reference`."""

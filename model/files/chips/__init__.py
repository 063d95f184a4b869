"""What was measured on a chip: dumps, testers' logs, fault maps and voltage curves."""

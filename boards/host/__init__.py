"""The host's side of the serial link: from packets up to error-rate sweeps."""

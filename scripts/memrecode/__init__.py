"""The command line. It has no Python interface: import `model`, `rtl`, `sim` or `boards`."""

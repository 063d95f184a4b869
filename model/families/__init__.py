"""The families of schemes, each with its search, and the design file that holds any of them."""

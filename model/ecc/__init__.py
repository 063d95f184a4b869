"""The error-correcting code that recoding is compared with."""

"""A scheme applied to a user's own words on one chip."""

"""The lives that a saved posterior holds, as `rank` and `tree` use them."""

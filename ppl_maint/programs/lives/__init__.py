"""Life distributions, and the rules by which a repair changes a part's age."""

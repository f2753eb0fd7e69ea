"""Life tables: the ages at which items failed, or were last seen working."""

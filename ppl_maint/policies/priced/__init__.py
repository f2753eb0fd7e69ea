"""Planning a plant of many parts, each by itself, under prices that follow the present beliefs."""

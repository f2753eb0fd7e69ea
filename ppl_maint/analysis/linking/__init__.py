"""The steps of `interactions`: finding links between failures, testing them, and simulating them."""

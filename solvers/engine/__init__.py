"""The focused random walk that every solver shares: its state, its flip loop, and its tries."""

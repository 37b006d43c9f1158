"""Is the verdict true? Simulations of the validation on made-up targets."""

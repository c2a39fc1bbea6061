"""The paper's two simulations, run again."""

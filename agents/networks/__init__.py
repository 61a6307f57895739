"""The neural networks, and the Stable-Baselines3 policies and models around them."""

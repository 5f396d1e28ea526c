"""Buitinck and Marx's two perceptrons."""

"""The pipeline components. A factory's own module stays light: spaCy imports it at start-up."""

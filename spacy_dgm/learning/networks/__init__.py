"""The learners of networks."""

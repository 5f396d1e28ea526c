"""Learners, which train scorers; the targets and losses that they learn from; and calibration."""

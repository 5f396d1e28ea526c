"""Objectives, optimizers and calibration."""

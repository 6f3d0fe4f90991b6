"""Forecasts, their scores and their calibration."""

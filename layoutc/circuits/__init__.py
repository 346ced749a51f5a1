"""Scheduled, noisy circuits in the chip's own basis."""

"""Maintenance mathematics: arrays in, arrays out."""

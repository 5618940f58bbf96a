"""Fits and models in, dates out."""

"""Kernels that keep answers up to date while edges change."""

"""Ratios to peers, measured in one run through the public interface, with the answers compared."""

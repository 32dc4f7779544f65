"""Sums over all walks of the product of their weights, exact through cycles."""

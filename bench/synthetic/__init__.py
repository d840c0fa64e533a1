"""Machined surfaces as an instrument sees them, made without any of the product's code. Lengths are µm."""

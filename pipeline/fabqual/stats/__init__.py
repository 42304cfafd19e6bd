"""Likelihoods, fits, bounds, rates and sample sizes: arrays in, frozen results out."""

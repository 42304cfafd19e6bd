"""Life distributions and life-stress regression on censored data.

Three scales are used throughout:

    y = ln t
    z = (y − location) / σ, the standardised residual
    w = ln(−ln S), the log cumulative hazard, where S is the fraction surviving

On w a fraction keeps its precision down to any ppm, and weakest-link scaling is an addition. In array shapes, n counts
rows or stress points, k the parameters in θ, m the θ of a batch, and p the coefficients with the intercept.
"""

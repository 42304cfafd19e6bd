"""Life distributions and life-stress regression on censored data.

Three scales recur: y = ln t; the standardised residual z; and w = ln(−ln S), the log cumulative hazard, on which a
fraction keeps its precision down to any ppm and weakest-link scaling is an addition.
"""

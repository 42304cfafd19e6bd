"""What all layers speak of: input tables, evidence, results, stress, time units and number formats."""

"""Where a qualification stands. It changes nothing and computes no result, so an idle run ends at once."""

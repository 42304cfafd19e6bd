"""What each sample is of, where that is more than a lot: another device, pooled lots, or a monitor's group."""

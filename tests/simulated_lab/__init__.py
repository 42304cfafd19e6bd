"""A simulated lab: true unit histories, a judge of them, and the files that a lab would write about them."""

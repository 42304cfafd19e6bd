"""`fabqual init`: a new plan, drafted from the lab's files where there are any."""

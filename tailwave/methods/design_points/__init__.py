"""The likeliest failure, and the probability that follows from it: FORM and SORM."""

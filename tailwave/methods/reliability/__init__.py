"""The probability of a rare failure: design points, and sampling that is drawn to it."""

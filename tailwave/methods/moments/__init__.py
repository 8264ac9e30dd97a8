"""The mean, deviation, skewness and kurtosis of the output."""

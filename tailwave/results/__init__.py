"""The sections of a result, and later questions to a finished campaign."""

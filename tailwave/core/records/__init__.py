"""The sections of a result, as frozen dataclasses. results.json is made from them."""

"""Design search: the cheapest design whose failure probability stays under a target."""

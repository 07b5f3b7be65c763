"""The aims that come before the cost, or that break its ties."""

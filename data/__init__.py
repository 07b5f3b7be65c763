"""Best-known values, which only reports read, and small examples."""

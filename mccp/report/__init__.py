"""What is said of a plan, and the layouts that show it. Start at `content`, or at `saving`."""

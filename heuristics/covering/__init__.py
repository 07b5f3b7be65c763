"""Choose sites by who they reach. Loads are left to the plan that is made from the sites."""

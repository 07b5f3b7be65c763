"""The model search: improve a plan by small models, in which all but a few clusters are fixed."""

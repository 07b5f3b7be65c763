"""Supply networks: split clients, plants and service levels, solved through the model."""

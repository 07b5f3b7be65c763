"""The frozen parts of an instance. Each checks the arguments that it is made from."""

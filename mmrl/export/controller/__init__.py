"""The controller: a policy behind inputs and outputs that a network has."""

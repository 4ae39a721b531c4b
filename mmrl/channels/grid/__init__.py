"""3GPP's networks: sites on open ground, and the channel model of TR 38.901."""

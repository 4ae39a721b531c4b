"""When a radio link counts as lost, with the values of 3GPP TR 36.839."""

Q_OUT_DB = -8.0  # below this SNR the link is lost
Q_IN_DB = -6.0  # above this it is back
T310_S = 1.0  # a link that stays lost for this long has failed

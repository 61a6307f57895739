"""The radio: path loss, fading, antennas, interference, and each link's rate."""

"""The rest of the network: ground stations, the backhaul, and the sharing of a band."""

"""The physics: channel, links, energy, flight and mobility."""

"""The networks by name. It imports none of them, so that a run is checked before torch loads."""

STOCK = ("mlp", "cnn")  # Stable-Baselines3's own. All others are shared by an observation's rows.
# By the run's `policy` and the observation: a subclass of `agents.networks.actors.Network`.
NETWORKS = {
    ("shared", "features"): "agents.networks.probe_network:ProbeNetwork",
    ("shared", "flights"): "agents.networks.probe_network:FlightNetwork",
    ("shared", "local"): "agents.networks.compass:CompassNetwork",
    ("shared", "links"): "agents.networks.per_user:LinkNetwork",
}
POLICIES = (*dict.fromkeys(policy for policy, _ in NETWORKS), *STOCK)

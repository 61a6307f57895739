"""The slots of a macro slot: associate, transmit, and keep the accounts."""

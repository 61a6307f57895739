"""The stages of a slot: open, associate, transmit, deliver and account."""

"""The run folder: its files, and the settings that they hold."""

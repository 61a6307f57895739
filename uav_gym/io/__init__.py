"""Files in and out: configs, maps and traces."""

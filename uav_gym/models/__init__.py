"""The physics: city and line of sight, channel, mobility and energy. No Gymnasium here."""

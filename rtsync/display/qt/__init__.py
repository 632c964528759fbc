"""What the monitor's window, the ward's and the channel picker share."""

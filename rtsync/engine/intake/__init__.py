"""What every waveform goes through first: screening for faults, and resampling."""

"""From an ECG to beats."""

"""From PPG or arterial pressure to its slow wave, and to beats where there is no ECG."""

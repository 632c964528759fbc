"""What the drivers of live devices share: choosing among streams, and one feed on one clock.

A driver adds a `Finder`, which lists its streams, and a `Link`, which follows one of them.
"""

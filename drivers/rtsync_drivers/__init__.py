"""The drivers that ship with rtsync. It finds them through entry points."""

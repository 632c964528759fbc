"""The papers' methods, each fed one beat, breath or sample at a time."""

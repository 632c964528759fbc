"""The plots as plain shapes and labels, laid out in pixels. Nothing here needs Qt or OpenGL."""

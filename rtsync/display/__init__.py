"""The screens: a window, a terminal display and a ward. Only `window` and `picker` load Qt."""

"""A live run: feeds through the engine to the outputs, with a display beside them."""

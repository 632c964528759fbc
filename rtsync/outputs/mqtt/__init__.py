"""Events to an MQTT broker, and the embedded broker."""

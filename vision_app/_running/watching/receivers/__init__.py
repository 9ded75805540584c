"""Where notices go: standard output, a webhook, an MQTT broker. None ever blocks a camera."""

import sys

from paho.mqtt import subscribe


def show(client, userdata, message):
    print(message.topic, message.payload.decode(), flush=True)


subscribe.callback(show, "rtsync/+/alert/#", qos=1, port=int([*sys.argv, 1883][1]))

"""Say when a subject locks beyond chance, unlocks, loses a signal or goes offline.

    python examples/alert.py [HOST [PORT]]

Put your own action in `alert`.
"""

import json
import sys

import paho.mqtt.client as mqtt

TOPICS = ["rtsync/+/alert/+", "rtsync/+/episode/+", "rtsync/+/quality", "rtsync/+/online"]
newest = {}  # by subject: the run and seq last seen
locked = set()  # the episodes that raised an alert and have not ended


def alert(subject, text):
    print(f"{subject}: {text}", flush=True)


def is_repeat(event):
    """After an outage, QoS 1 may deliver an event twice."""
    run, seq = newest.get(event["subject"], (None, -1))
    if event["run"] == run and event["seq"] <= seq:
        return True
    newest[event["subject"]] = event["run"], event["seq"]
    return False


def on_message(client, userdata, message):
    _, subject, kind, *_ = message.topic.split("/")
    event = json.loads(message.payload)
    if kind == "online":
        alert(subject, "online" if event else "offline")
    elif is_repeat(event):
        return
    elif kind == "quality":
        alert(subject, f"{event['signal']} is {event['state']}")
    elif kind == "alert":
        locked.add((event["run"], event["id"]))
        ratio = f"{event['n']}:{event['m']}"
        alert(subject, f"locked at {ratio} since {event['start']:.0f} s, by {event['method']}")
    elif event["stage"] == "ended" and (event["run"], event["id"]) in locked:
        locked.remove((event["run"], event["id"]))
        alert(
            subject, f"unlocked after {event['end'] - event['start']:.0f} s, by {event['method']}"
        )


host = sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1"
port = int(sys.argv[2]) if len(sys.argv) > 2 else 1883
client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
# Subscribing on each connection, and retrying every second, survives a restart of the broker.
client.on_connect = lambda *_: client.subscribe([(topic, 1) for topic in TOPICS])
client.on_message = on_message
client.reconnect_delay_set(1, 1)
client.connect_async(host, port)
client.loop_forever(retry_first_connection=True)

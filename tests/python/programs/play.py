"""Plays a WAV file from a URL through souphttpsrc, whole and then from its last second.

Prints the SHA-256 of the samples of each pass, then its own memory map.
"""

import hashlib
import sys
from pathlib import Path

import gi

gi.require_version("Gst", "1.0")
from gi.repository import Gst

Gst.init(None)
pipeline = Gst.parse_launch("souphttpsrc name=source ! wavparse ! fakesink name=sink sync=false signal-handoffs=true")
pipeline.get_by_name("source").props.location = sys.argv[1]
samples = bytearray()
pipeline.get_by_name("sink").connect(
    "handoff", lambda _sink, buffer, _pad: samples.extend(buffer.extract_dup(0, buffer.get_size()))
)


def play_to_the_end():
    pipeline.set_state(Gst.State.PLAYING)
    message = pipeline.get_bus().timed_pop_filtered(Gst.CLOCK_TIME_NONE, Gst.MessageType.EOS | Gst.MessageType.ERROR)
    if message.type == Gst.MessageType.ERROR:
        sys.exit(str(message.parse_error()))
    print(hashlib.sha256(samples).hexdigest())
    samples.clear()


play_to_the_end()
_, duration = pipeline.query_duration(Gst.Format.TIME)
if not pipeline.seek_simple(Gst.Format.TIME, Gst.SeekFlags.FLUSH, duration - Gst.SECOND):
    sys.exit("cannot seek")
play_to_the_end()
print(Path("/proc/self/maps").read_text())
pipeline.set_state(Gst.State.NULL)

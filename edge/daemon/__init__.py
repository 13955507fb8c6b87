"""The running gateway. `gateway.py` joins its parts, and data flows through them one way.

`sources` gives readings to each `sensor`, whose pipeline gives events to the `uplink`. `health`, `history` and `guided`
follow both through `live_state`.
"""

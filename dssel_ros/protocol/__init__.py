"""One robot's protocol: bytes and the time go in, bytes and events come out."""

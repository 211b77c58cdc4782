"""Exchanges SCTP packets over a raw socket, for kernels that have no SCTP sockets."""

import socket
import struct
import sys

role, address, port = sys.argv[1], sys.argv[2], int(sys.argv[3])
family = socket.AF_INET6 if ":" in address else socket.AF_INET
raw = socket.socket(family, socket.SOCK_RAW, 132)


def crc32c(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0x82F63B78 if crc & 1 else 0)
    return struct.pack("<I", crc ^ 0xFFFFFFFF)


def send(to, source_port, destination_port, body):
    header = struct.pack("!HHI", source_port, destination_port, 1)
    raw.sendto(header + crc32c(header + bytes(4) + body) + body, (to, 0))


def receive():
    data, (peer, *_) = raw.recvfrom(2000)
    if family == socket.AF_INET:
        data = data[20:]
    assert data[8:12] == crc32c(data[:8] + bytes(4) + data[12:]), "bad checksum"
    return (peer, *struct.unpack("!HH", data[:4]), data[12:])


if role == "serve":
    raw.bind((address, 0))
    while True:
        peer, their_port, our_port, _ = receive()
        send(peer, our_port, their_port, b"asked on %d" % our_port)

raw.settimeout(0.2)
for _ in range(150):
    send(address, 40000, port, b"ping")
    try:
        peer, their_port, _, body = receive()
    except TimeoutError:
        continue
    print(peer, their_port, body.decode())
    break

"""Usage: flood.py KIND SINK NODE SECONDS. Sends as fast as it can, and then stops by itself."""
import ipaddress
import socket
import struct
import sys
import time

kind, sink, node, seconds = sys.argv[1:]
udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
raw = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_RAW)
unassigned = [str(ipaddress.ip_address(sink) + step) for step in range(20, 220)]


def orphan_fragment(n):
    header = struct.pack("!BBHHHBBH4x", 0x45, 0, 0, n % 65535 + 1, 1, 64, socket.IPPROTO_UDP, 0)
    raw.sendto(header + socket.inet_aton(sink) + bytes(64), (sink, 0))


def join_and_leave(n):
    request = struct.pack("!I4x", 0xEF000000 + n % 0xFFFFFF)
    udp.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
    udp.sendto(b"x", (socket.inet_ntoa(request[:4]), 9))
    udp.setsockopt(socket.IPPROTO_IP, socket.IP_DROP_MEMBERSHIP, request)


udp.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 8)
send = {
    "packets": lambda n: udp.sendto(b"x", (sink, 9)),
    "new flows": lambda n: udp.sendto(b"x", (node, 1024 + n % 60000)),
    "fragments": orphan_fragment,
    "groups": join_and_leave,
    "unassigned addresses": lambda n: udp.sendto(b"x", (unassigned[n % len(unassigned)], 9)),
}[kind]

print("flooding", flush=True)
end = time.monotonic() + float(seconds)
sent = 0
while time.monotonic() < end:
    for sent in range(sent + 1, sent + 200):
        send(sent)

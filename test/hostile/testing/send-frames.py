"""Sends frames, given in hex with their virtio-net headers, as a pod with NET_RAW can."""
import socket
import sys

SOL_PACKET, PACKET_VNET_HDR = 263, 15

sender = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
sender.setsockopt(SOL_PACKET, PACKET_VNET_HDR, 1)
sender.bind(("eth0", 0))
for frame in sys.argv[1:]:
    sender.send(bytes.fromhex(frame))

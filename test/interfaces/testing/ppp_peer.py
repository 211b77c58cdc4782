"""The far end of PPP in any PPPoE session, built and parsed by scapy. Discovery is not its job.

Usage: ppp_peer.py INTERFACE pap|chap USERNAME PASSWORD
It gives the client 203.0.113.77, answers pings of both families, and prints each step.
"""

import hashlib
import sys

import scapy.arch  # noqa: F401 (gives conf its sockets)
from scapy.config import conf
from scapy.layers.inet import ICMP, IP
from scapy.layers.inet6 import ICMPv6EchoReply, ICMPv6EchoRequest, IPv6
from scapy.layers.l2 import Ether
from scapy.layers import ppp
from scapy.packet import Raw

interface, method, username, password = sys.argv[1:]
OURS, THEIRS = "203.0.113.1", "203.0.113.77"
CHALLENGE = bytes(range(16))
IPV6CP = 0x8057
REQUEST, ACK, NAK = 1, 2, 3


def configure(request):
    auth = {"auth_protocol": 0xC223, "algorithm": 5, "len": 5} if method == "chap" else {}
    options = [ppp.PPP_LCP_MRU_Option(max_recv_unit=1480), ppp.PPP_LCP_Auth_Protocol_Option(**auth)]
    yield ppp.PPP_LCP_Configure(code=ACK, id=request.id, options=request.options)
    yield ppp.PPP_LCP_Configure(code=REQUEST, id=request.id, options=options)


def verdict(is_right, success, failure):
    print("authenticated" if is_right else "refused", flush=True)
    return success if is_right else failure


def ipcp(request):
    if request[ppp.PPP_IPCP_Option_IPAddress].data != THEIRS:
        offer = ppp.PPP_IPCP_Option_IPAddress(data=THEIRS)
        yield ppp.PPP_IPCP(code=NAK, id=request.id, options=[offer])
        return
    yield ppp.PPP_IPCP(code=ACK, id=request.id, options=request.options)
    yield ppp.PPP_IPCP(code=REQUEST, id=1, options=[ppp.PPP_IPCP_Option_IPAddress(data=OURS)])


def ipv6cp(request):
    # Scapy has no IPv6CP, whose packets are laid out as IPCP's.
    if request.code == REQUEST:
        identifier = ppp.PPP_IPCP_Option(type=1, data=bytes(7) + b"\1")
        for code, options in (ACK, request.options), (REQUEST, [identifier]):
            yield Raw(bytes(ppp.PPP_IPCP(code=code, id=request.id, options=options)))


def answers(packet):
    """Pairs of a protocol number and a payload."""
    number, body = packet.proto, packet.payload
    if isinstance(body, ppp.PPP_LCP_Configure):
        if body.code == REQUEST:
            replies = configure(body)
        elif body.code == ACK and method == "chap":
            number = 0xC223
            replies = [ppp.PPP_CHAP_ChallengeResponse(code=1, id=5, value=CHALLENGE)]
        else:
            replies = []
    elif isinstance(body, ppp.PPP_LCP_Echo):
        replies = [ppp.PPP_LCP_Echo(code=10, id=body.id, magic_number=0)]
    elif isinstance(body, ppp.PPP_PAP_Request):
        is_right = (body.username, body.password) == (username.encode(), password.encode())
        replies = [ppp.PPP_PAP_Response(code=verdict(is_right, 2, 3), id=body.id)]
    elif isinstance(body, ppp.PPP_CHAP_ChallengeResponse):
        proof = hashlib.md5(b"\5" + password.encode() + CHALLENGE).digest()
        is_right = (body.optional_name, body.value) == (username.encode(), proof)
        replies = [ppp.PPP_CHAP(code=verdict(is_right, 3, 4), id=body.id)]
    elif isinstance(body, ppp.PPP_IPCP) and body.code == REQUEST:
        replies = ipcp(body)
    elif number == IPV6CP:
        replies = ipv6cp(ppp.PPP_IPCP(bytes(body)))
    elif ICMP in body and body[ICMP].type == 8:
        echo = body[ICMP]
        reply = ICMP(type=0, id=echo.id, seq=echo.seq) / echo.payload
        replies = [IP(src=body.dst, dst=body.src) / reply]
    elif ICMPv6EchoRequest in body:
        echo = body[ICMPv6EchoRequest]
        reply = ICMPv6EchoReply(id=echo.id, seq=echo.seq, data=echo.data)
        replies = [IPv6(src=body.dst, dst=body.src) / reply]
    else:
        replies = []
    return [(number, reply) for reply in replies]


socket = conf.L2socket(iface=interface, type=0x8864)
print("listening", flush=True)
while True:
    frame = socket.recv()
    if frame is None or ppp.PPP not in frame:
        continue
    session = Ether(src=frame.dst, dst=frame.src) / ppp.PPPoE(sessionid=frame.sessionid)
    for number, reply in answers(frame[ppp.PPP]):
        # Scapy would compress the protocol field, which the client has not asked for.
        socket.send(session / Raw(number.to_bytes(2, "big") + bytes(reply)))

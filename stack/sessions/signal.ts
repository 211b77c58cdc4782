// What a packet means for its connection, in terms that TCP and SCTP share.

import { Fragment } from '../forwarding/packet-fields.js';
import type { Packet } from '../forwarding/packet.js';
import { IpProtocol, Sctp, Tcp, TcpFlag } from '../protocols/transport.js';

export const enum Signal {
  /** Of a protocol without connections, where any packet may begin a flow. */
  Datagram,
  /** SYN, or INIT. */
  Open,
  /** SYN with ACK, or INIT ACK. */
  Accept,
  Continue,
  Finish,
  /** RST, ABORT or SHUTDOWN COMPLETE. */
  Abort,
  /** A later fragment, or a segment with none of the flags. */
  Nothing,
}

/** RFC 9260 3.2 */
const enum Chunk {
  Init = 1,
  InitAck = 2,
  Abort = 6,
  ShutdownComplete = 14,
}

export function signalOf(packet: Packet): Signal {
  const protocol: IpProtocol = packet.protocol;
  if (protocol !== IpProtocol.Tcp && protocol !== IpProtocol.Sctp) return Signal.Datagram;
  if (packet.fragment === Fragment.Later) return Signal.Nothing;
  if (protocol === IpProtocol.Sctp) return signalOfChunk(packet);
  // In the order in which a receiver looks at them (RFC 9293 3.10.7.4).
  const flags = packet.bytes[packet.transport + Tcp.Flags];
  if ((flags & TcpFlag.Reset) !== 0) return Signal.Abort;
  if ((flags & TcpFlag.Syn) !== 0) return (flags & TcpFlag.Ack) === 0 ? Signal.Open : Signal.Accept;
  if ((flags & TcpFlag.Ack) === 0) return Signal.Nothing;
  return (flags & TcpFlag.Fin) === 0 ? Signal.Continue : Signal.Finish;
}

/** The first chunk is enough: only ABORT of these may follow another (RFC 9260 6.10). */
function signalOfChunk({ bytes, transport, end }: Packet): Signal {
  if (transport + Sctp.Size >= end) return Signal.Nothing;
  const chunk: Chunk = bytes[transport + Sctp.Size];
  if (chunk === Chunk.Init) return Signal.Open;
  if (chunk === Chunk.InitAck) return Signal.Accept;
  return chunk === Chunk.Abort || chunk === Chunk.ShutdownComplete ? Signal.Abort : Signal.Continue;
}

import { Address, type IpFamily } from '../../../addresses.js';
import { ignoring } from '../../errno.js';
import { ADDRESS_FAMILY, attribute, Attributes } from '../attributes.js';
import { Mode, type NetlinkSocket } from '../socket.js';
import { NFGENMSG_SIZE, nfgenmsg, Subsystem } from './message.js';

const GET = (Subsystem.conntrack << 8) | 1;
const DELETE = (Subsystem.conntrack << 8) | 2;
const Entry = { original: 1, reply: 2, zone: 18, filter: 25 } as const;
const Tuple = { addresses: 1, transport: 2 } as const;
const Transport = { protocol: 1, destinationPort: 3 } as const;
const ADDRESSES = {
  ipv4: { source: 1, destination: 2 },
  ipv6: { source: 3, destination: 4 },
} as const;
const CTA_FILTER_ORIG_FLAGS = 1;
const BY_PROTOCOL_AND_DESTINATION_PORT = (1 << 3) | (1 << 5);

export interface FlowPort {
  readonly family: IpFamily;
  readonly protocol: number;
  readonly port: number;
}

export interface TrackedFlow {
  /** The address that the client wrote. */
  readonly destination: Address;
  /** The address that the kernel sends it to. */
  readonly server: Address;
}

/** Makes the kernel forget flows to one port, so that their next packets are translated afresh. */
export function forgetFlows(
  socket: NetlinkSocket,
  { family, protocol, port }: FlowPort,
  isStale: (flow: TrackedFlow) => boolean,
): void {
  const { nested, bytes, u8, u32 } = attribute;
  const header = nfgenmsg(ADDRESS_FAMILY[family]);
  const wanted = [
    u8(Transport.protocol, protocol),
    attribute.port(Transport.destinationPort, port),
  ];
  const payloads = socket.dump('list tracked connections', GET, [
    header,
    nested(Entry.original, [nested(Tuple.transport, wanted)]),
    nested(Entry.filter, [u32(CTA_FILTER_ORIG_FLAGS, BY_PROTOCOL_AND_DESTINATION_PORT)]),
  ]);
  for (const entry of payloads.map((payload) => new Attributes(payload, NFGENMSG_SIZE))) {
    const transport = entry.nested(Entry.original).nested(Tuple.transport);
    // Before Linux 5.8 the filter is ignored.
    if (transport.bytes(Transport.protocol)?.[0] !== protocol) continue;
    if (transport.bytes(Transport.destinationPort)?.readUInt16BE() !== port) continue;
    const addressIn = (tuple: number, field: number): Address =>
      Address.fromBytes(entry.nested(tuple).nested(Tuple.addresses).bytes(field)!);
    const destination = addressIn(Entry.original, ADDRESSES[family].destination);
    const server = addressIn(Entry.reply, ADDRESSES[family].source);
    if (!isStale({ destination, server })) continue;
    const parts = [
      header,
      nested(Entry.original, [entry.bytes(Entry.original)]),
      bytes(Entry.zone, entry.bytes(Entry.zone)),
    ];
    ignoring(['ENOENT'], () => socket.request('forget a connection', DELETE, Mode.existing, parts));
  }
}

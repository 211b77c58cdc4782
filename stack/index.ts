// The library's entry point. What is exported here is kept for ever.

export { Address, type IpFamily, MacAddress, Prefix } from './addresses.js';
export { type Clock, ManualClock, type Timer } from './clock.js';
export { ConfigurationError, NetworkError } from './errors.js';
export { Stack, type StackOptions } from './stack.js';

// Interfaces
export { addRoutedInterface } from './bridging/routed-interface.js';
export type { InterfaceAddress } from './interfaces/address.js';
export type { InterfaceDevice } from './interfaces/device.js';
export { atm, virtualCircuit } from './interfaces/encapsulations/atm.js';
export { ciscoHdlc, ciscoSerial } from './interfaces/encapsulations/cisco-hdlc.js';
export { ethernet, untagged } from './interfaces/encapsulations/ethernet.js';
export { dlci, frameRelay } from './interfaces/encapsulations/frame-relay.js';
export { ppp, pppSerial } from './interfaces/encapsulations/ppp.js';
export { pppoe } from './interfaces/encapsulations/pppoe.js';
export { vlan } from './interfaces/encapsulations/vlan.js';
export type { InterfaceFamily } from './interfaces/family.js';
export type { LogicalInterface } from './interfaces/logical.js';

// Devices
export { Aggregate } from './devices/aggregate.js';
export type { SoftwareDriver } from './devices/driver.js';
export { HdlcCodec } from './devices/hdlc-codec.js';
export { MemoryPort } from './devices/memory-link.js';
export { MultilinkBundle } from './devices/multilink.js';
export { PcapDriver, readPcap } from './devices/pcap.js';
export { type FrameCodec, StreamDriver } from './devices/stream.js';
export { TapDriver } from './linux/drivers/tap.js';

// Routes
export { discard } from './next-hops/discard.js';
export { gateway, neighbour } from './next-hops/gateway.js';
export { continueIn } from './next-hops/instance.js';
export { multipath } from './next-hops/multipath.js';
export { reject } from './next-hops/reject.js';
export { unicast } from './next-hops/unicast.js';
export type { RoutingInstance } from './routes/instances.js';

// The host
export { DhcpClient } from './protocols/dhcp/client.js';
export { Autoconfiguration } from './protocols/ipv6/autoconfiguration.js';
export type { RemoteInfo } from './sockets/datagram-socket.js';
export type { TcpServer } from './sockets/tcp-server.js';
export type { TcpSocket } from './sockets/tcp-socket.js';
export type { UdpSocket } from './sockets/udp-socket.js';

import { IpProtocol } from '../../stack/protocols/transport.js';

/** By the names that Kubernetes gives them. */
export const PROTOCOLS = { TCP: IpProtocol.Tcp, UDP: IpProtocol.Udp, SCTP: IpProtocol.Sctp };

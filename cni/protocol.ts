/**
 * What the CNI binary and the agent say to each other, and where they meet.
 *
 * ADD is three steps: `cni.reserve`; the binary makes each veth and configures the pod's end;
 * `cni.attach`. During an upgrade the two sides differ in age, so fields may only be added, and
 * each side ignores those that it does not know.
 */
import { join } from 'node:path';

export const DEFAULT_STATE_DIR = '/var/lib/podrouter';

/** The names under which the binary is installed, and the `type` that selects each behaviour. */
export const PLUGIN_TYPE = 'podrouter';
export const LOOPBACK_TYPE = 'loopback';

/** Ends the binary's file. `install` knows its own `loopback` by it, so it must never change. */
export const BINARY_SIGNATURE = 'podrouter-cni-1\0';

export function agentSocketPath(stateDir: string): string {
  return join(stateDir, 'agent.sock');
}

/** Where the namespace that holds the stack's end of every veth is pinned. */
export function privateNamespacePath(stateDir: string): string {
  return join(stateDir, 'netns');
}

/** An empty file, as old as the run of STATUS calls that have found no working agent. */
export function outagePath(stateDir: string): string {
  return join(stateDir, 'outage');
}

/** The private namespace's end of the link to the node. */
export const HOST_LINK = 'host';

/** The private namespace's end of a pod's stand-in, if it has one: see `stand-in.ts`. */
export function standInPeerOf(stackName: string): string {
  return stackName.replace(/^.../, 'sub');
}

/** Every pod's gateways. Pods hold permanent neighbour entries for them. */
export const POD_GATEWAY = { ipv4: '169.254.1.1', ipv6: 'fe80::1' } as const;

/** The error codes of the CNI specification, and ours from 100. */
export const ErrorCode = {
  incompatibleVersion: 1,
  unsupportedField: 2,
  unknownContainer: 3,
  invalidEnvironment: 4,
  ioFailure: 5,
  undecodableInput: 6,
  invalidConfiguration: 7,
  invalidNamespace: 8,
  tryAgainLater: 11,
  /** STATUS: the node has had no network yet. */
  unavailable: 50,
  /** STATUS: running pods have lost theirs. */
  limitedConnectivity: 51,
  /** The agent will not give this pod a network: two instances claim it, say. */
  refused: 100,
  addressesExhausted: 101,
  interfaceExists: 102,
  checkFailed: 103,
  internal: 999,
} as const;
export type ErrorCode = (typeof ErrorCode)[keyof typeof ErrorCode];

/** A failure with a known cause. Code and message reach the runtime, and `kubectl describe pod`. */
export class CniError extends Error {
  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** What the specification keys an attachment by. */
export interface AttachmentId {
  network: string;
  containerId: string;
  ifName: string;
}

/** A string that is equal for equal attachments. None of the three parts can hold a slash. */
export function attachmentKey({ network, containerId, ifName }: AttachmentId): string {
  return `${network}/${containerId}/${ifName}`;
}

export interface PortMapping {
  protocol: 'tcp' | 'udp' | 'sctp';
  hostPort: number;
  containerPort: number;
  /** Absent for every address of the node. `0.0.0.0` and `::` are those of one family. */
  hostAddress?: string;
}

export interface RateLimit {
  bitsPerSecond: number;
  /** Absent when the runtime left the choice to us. */
  burstBits?: number;
}

/** Directions are the pod's: ingress is what it receives. */
export interface Bandwidth {
  ingress?: RateLimit;
  egress?: RateLimit;
}

export interface ReserveRequest extends AttachmentId {
  /** CNI_NETNS: a path in the runtime's mount namespace. */
  netns: string;
  /** Absent when the runtime is not Kubernetes'. */
  pod?: { namespace: string; name: string; uid?: string };
  /** Bare addresses asked for by the `ips` capability, `args.cni.ips` or `IP=`. Usually empty. */
  requestedAddresses: string[];
  portMappings: PortMapping[];
  bandwidth: Bandwidth;
}

export interface PodAddress {
  /** A bare address. The pod holds it as a /32 or /128. */
  address: string;
  kind: 'cluster' | 'tenant';
}

/** A route in the pod, through the gateway of its family. */
export interface PodRoute {
  /** A prefix, such as `0.0.0.0/0`. */
  destination: string;
  /** The source that the pod prefers: one of the interface's addresses. */
  source?: string;
}

/** One veth. */
export interface PodInterface {
  /** The pod's end. */
  name: string;
  /** The stack's end, in the private namespace. The kernel picks its MAC address. */
  stackName: string;
  mtu: number;
  mac: string;
  gatewayMac: string;
  /** In the order of the CNI result: the first of each family becomes the pod's IP. */
  addresses: PodAddress[];
  /** All of the pod's routes, the default ones included. */
  routes: PodRoute[];
}

export interface Reservation {
  /** The first is named CNI_IFNAME. */
  interfaces: PodInterface[];
}

export interface CollectRequest {
  network: string;
  /** Absent when the runtime gave no list: then only provably dead attachments may be freed. */
  keep?: { containerId: string; ifName: string }[];
}

/** The methods that the agent serves to the CNI binary. It fails one by throwing a `CniError`. */
export interface CniMethods {
  /**
   * Chooses and stores addresses. Pending deletes are replayed first, or one could later remove
   * this attachment. A failure reserves nothing; so must a request for what is already attached.
   */
  'cni.reserve': { params: ReserveRequest; result: Reservation };
  /** Both ends of each veth exist and are up. Answers once the stack forwards for them. */
  'cni.attach': { params: AttachmentId; result: null };
  /**
   * Frees everything, the veths too if they are still there, and succeeds if there is nothing.
   * Runs after any unfinished call for the same attachment, whose caller may have been killed.
   */
  'cni.release': { params: AttachmentId; result: null };
  /** What the pod should have. Fails unless the attachment is in the stack. */
  'cni.check': { params: AttachmentId; result: Reservation };
  /** Fails unless pods have a network: with `limitedConnectivity` once there is a host link. */
  'cni.status': { params: Record<string, never>; result: null };
  /** Releases the network's other attachments. Carries on past errors, then reports them. */
  'cni.collect': { params: CollectRequest; result: null };
}

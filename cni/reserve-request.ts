/** Gathers what the runtime says about a pod, in whichever of its spellings, into one form. */
import { addressAt, bareAddress } from './addresses.js';
import type { Config } from './config.js';
import { invalidVariable, type Invocation } from './invocation.js';
import {
  CniError,
  ErrorCode,
  type PortMapping,
  type RateLimit,
  type ReserveRequest,
} from './protocol.js';

const PROTOCOLS = ['tcp', 'udp', 'sctp'] as const;
const MAX_PORT = 65535;
/** Kubernetes has no setting for bursts, so runtimes send the largest 32-bit number, signed or not. */
const UNSPECIFIED_BURST = 2 ** 31 - 1;

export function reserveRequest(invocation: Invocation): ReserveRequest {
  const { config, args } = invocation;
  refuseIpam(config.get('ipam'));
  const runtime = config.get('runtimeConfig');
  // As in the `bandwidth` plugin, limits in the configuration take the place of the runtime's.
  const fixed = config.get('chainedBandwidth');
  const bandwidth = Object.keys(fixed.object()).length > 0 ? fixed : runtime.get('bandwidth');
  return {
    ...invocation.attachment,
    netns: invocation.netns,
    pod: podOf(args),
    requestedAddresses: requestedAddresses(config, args),
    portMappings: runtime.get('portMappings').items().flatMap(portMapping),
    bandwidth: { ingress: rateLimit(bandwidth, 'ingress'), egress: rateLimit(bandwidth, 'egress') },
  };
}

function refuseIpam(ipam: Config): void {
  if (ipam.get('type').string('') === '') return;
  throw new CniError(
    ErrorCode.unsupportedField,
    `ipam is ${JSON.stringify(ipam.value)}, but the podrouter agent assigns addresses itself`,
  );
}

function podOf(args: Map<string, string>): ReserveRequest['pod'] {
  const namespace = args.get('K8S_POD_NAMESPACE');
  const name = args.get('K8S_POD_NAME');
  if (namespace && name) return { namespace, name, uid: args.get('K8S_POD_UID') || undefined };
  if (!namespace && !name) return undefined;
  // The namespace decides the tenant, so half an identity must not pass for none.
  throw new CniError(
    ErrorCode.invalidEnvironment,
    'CNI_ARGS must give both K8S_POD_NAMESPACE and K8S_POD_NAME, or neither',
  );
}

/** The first of the three conventions that names any address decides. */
function requestedAddresses(config: Config, args: Map<string, string>): string[] {
  const listed = [config.get('runtimeConfig'), config.get('args').get('cni')]
    .map((parent) => parent.get('ips').items())
    .find((items) => items.length > 0);
  if (listed) return listed.map(addressAt);

  const texts = (args.get('IP') ?? '').split(',').filter(Boolean);
  return texts.map((text) => {
    const address = bareAddress(text);
    if (!address) throw invalidVariable('IP in CNI_ARGS', text, 'an IP address');
    return address;
  });
}

function portMapping(mapping: Config): PortMapping[] {
  const hostPort = mapping.get('hostPort').count(MAX_PORT, 0);
  // A container port that is declared but not published.
  if (hostPort === 0) return [];
  const containerPort = mapping.get('containerPort').count(MAX_PORT);

  const named = mapping.get('protocol').string('').toLowerCase() || 'tcp';
  const protocol = PROTOCOLS.find((each) => each === named);
  if (!protocol) throw mapping.get('protocol').invalid('tcp, udp or sctp');

  const host = mapping.get('hostIP');
  const hostAddress = host.string('') === '' ? undefined : addressAt(host);
  return [{ protocol, hostPort, containerPort, hostAddress }];
}

function rateLimit(bandwidth: Config, direction: 'ingress' | 'egress'): RateLimit | undefined {
  const bitsPerSecond = bandwidth.get(`${direction}Rate`).count(Infinity, 0);
  if (bitsPerSecond === 0) return undefined;
  const burst = bandwidth.get(`${direction}Burst`).count(Infinity, 0);
  return { bitsPerSecond, burstBits: burst > 0 && burst < UNSPECIFIED_BURST ? burst : undefined };
}

import { service, type ServiceOptions } from '../../../lab/services.js';
import { decode, ethernetFrame, TCP, tcp, udp } from '../../../stack/testing/frames.js';
import { doc } from '../../resources/testing/documents.js';
import { GATEWAY_MAC } from '../../router/address-plan.js';
import { instance, node, type SimulatedPod, Simulation } from '../../router/testing/simulation.js';

export const VIP = '10.96.0.20';
/** Backends on the other node. */
export const [A, B, C] = ['10.244.1.11', '10.244.1.12', '10.244.1.13'];
export const ENDING = { ready: false, serving: true, terminating: true };

/** It has the namespace of its own name, and the same subnet as every other. */
export function tenant(name: string, spec: object = {}) {
  const object = instance(name, [name], ['192.168.0.0/24']);
  return { ...object, spec: { ...object.spec, ...spec } };
}

export function web(
  key: string,
  endpoints: ServiceOptions['endpoints'],
  more: Partial<ServiceOptions> = {},
  address = VIP,
) {
  const ports = ['TCP', 'UDP'].map((protocol) => ({ protocol, port: 80, target: 8080 }));
  return service(key, [address], { ports, endpoints, ...more });
}

export function share(key: string, ...routingInstances: string[]) {
  const [namespace, name] = key.split('/');
  return doc('SharedService', 'share', { service: { namespace, name }, routingInstances });
}

let lastPort = 10_000;

/** Tenants blue and red on n1, which has a neighbour n2. */
export async function scene() {
  const sim = new Simulation(tenant('blue'), tenant('red'), node(2));
  const [blue, red] = [await sim.addPod('blue/client'), await sim.addPod('red/client')];

  let sent: Buffer[] = [];

  /** Where the packet leaves to, as "ADDRESS:PORT", or why it was dropped. */
  function deliver(pod: SimulatedPod, packet: Buffer) {
    const { stack } = sim.router;
    const before = stack.statistics.drops();
    const frame = ethernetFrame({ from: pod.mac, to: GATEWAY_MAC.toString() }, packet);
    sim.kernel.link(pod.device)!.driver.inject(frame);
    stack.settle();
    sent = [...sim.kernel.links.values()].flatMap(({ driver }) => driver.sent.splice(0));
    const out = sent.map(decode).find(({ toPort }) => toPort !== undefined);
    const drop = Object.entries(stack.statistics.drops()).find(([why, n]) => n > before[why]);
    return drop?.[0] ?? `${out!.to}:${out!.toPort}`;
  }

  /** A UDP packet: of a new flow, unless `fromPort` repeats. */
  const call = (pod: SimulatedPod, to = VIP, toPort = 80, fromPort = ++lastPort) =>
    deliver(pod, udp({ from: pod.address, to, fromPort, toPort }));

  /** Whether a new flow is answered with "port unreachable". */
  function isRefused(pod: SimulatedPod, to = VIP) {
    call(pod, to);
    return sent.some((frame) => String(decode(frame).icmp) === '3,3');
  }

  /** The backends that forty new flows find. */
  const backends = (pod: SimulatedPod, to = VIP) =>
    [...new Set(Array.from({ length: 40 }, () => call(pod, to).replace(':8080', '')))].sort();

  /** Opens a TCP connection to a local backend, and gives a function that sends more on it. */
  function connect(pod: SimulatedPod, server: SimulatedPod) {
    const flow = { from: pod.address, to: VIP, fromPort: ++lastPort, toPort: 80 };
    const back = { from: server.address, to: pod.address, fromPort: 8080, toPort: flow.fromPort };
    deliver(pod, tcp(flow, TCP.syn));
    deliver(server, tcp(back, TCP.syn | TCP.ack));
    const send = () => deliver(pod, tcp(flow, TCP.ack));
    send();
    return send;
  }

  return { sim, blue, red, deliver, call, isRefused, backends, connect };
}

import { expect } from 'vitest';
import type { StreamReport } from '../../../lab/flows.js';
import type { Host, Process } from '../../../lab/index.js';
import { kernelCounter } from '../../forwarding/testing/kernel-counters.js';

const REFUSALS = ['IcmpInDestUnreachs', 'Icmp6InDestUnreachs', 'TcpEstabResets', 'TcpOutRsts'];

/** The ICMP errors and resets that these hosts have seen. */
export function refusalsAt(...hosts: Host[]) {
  return hosts.flatMap((host) =>
    REFUSALS.map((name) => `${host.name} ${name} ${kernelCounter(host, name)}`),
  );
}

export function expectEach(reports: Record<string, StreamReport>, wanted: Partial<StreamReport>) {
  const names = Object.keys(reports);
  expect(reports).toMatchObject(Object.fromEntries(names.map((name) => [name, wanted])));
}

export function entriesOf({ stderr }: Process): { time: string; level: string; msg: string }[] {
  return stderr
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}

export function messagesOf(agent: Process) {
  return entriesOf(agent).map(({ msg }) => msg);
}

import type { Rig } from '../comparison.js';

export interface Received {
  bytes: number;
  seconds: number;
}

/** Runs one iperf3 stream over IPv4, and gives what the server counted. */
export async function iperf(rig: Rig, seconds: number, flags = ''): Promise<Received> {
  const listener = rig.server.spawn('iperf3 --server --one-off --forceflush');
  await listener.waitForOutput(/listening/);
  const json = await rig.client.run(`iperf3 -J --client ${rig.address} --time ${seconds} ${flags}`);
  const report = JSON.parse(json) as { error?: string; end: { sum_received?: Received } };
  if (report.error) throw new Error(`iperf3: ${report.error}`);
  if (!report.end.sum_received) throw new Error('this iperf3 is too old to report what arrived');
  await listener.output();
  return report.end.sum_received;
}

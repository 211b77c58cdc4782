import type { Measure } from '../model.js';

interface IperfReport {
  end: { sum_received: { bits_per_second: number } };
}

/** One iperf3 stream over IPv4, counted at the receiver. */
export const tcpThroughput: Measure = {
  name: 'tcp',
  title: 'Pod-to-pod TCP',
  unit: 'Gbit/s',
  async sample({ client, server }, seconds) {
    const listener = server.spawn('iperf3 --server --one-off --forceflush');
    await listener.waitForOutput(/listening/);
    const json = await client.run(`iperf3 --json --client ${server.address()} --time ${seconds}`);
    const report = JSON.parse(json) as IperfReport & { error?: string };
    if (report.error) throw new Error(`iperf3: ${report.error}`);
    await listener.output();
    return report.end.sum_received.bits_per_second / 1e9;
  },
};

import type { Measure } from '../comparison.js';

let port = 11_000;

/** sockperf's ping-pong: one small TCP message in flight at a time. */
export const roundTrip: Measure = {
  packages: ['sockperf'],
  figures: [
    { title: 'TCP round trip, median', unit: 'µs', better: 'lower' },
    { title: 'TCP round trip, 99th percentile', unit: 'µs', better: 'lower' },
    // A stall delays just the one message in flight, so no percentile would show it.
    { title: 'TCP round trip, longest', unit: 'µs', better: 'lower' },
  ],
  async sample({ client, server, address }, seconds) {
    const endpoint = `--tcp --ip ${address} --port ${++port}`;
    const listener = server.spawn(`stdbuf -oL sockperf server ${endpoint}`);
    await listener.waitForOutput(/to block on socket/);
    const report = await client.run(`sockperf ping-pong ${endpoint} --full-rtt --time ${seconds}`);
    await listener.stop('SIGKILL');
    return ['percentile 50.000', 'percentile 99.000', '<MAX> observation'].map((name) => {
      const value = new RegExp(`${name} = +([\\d.]+)`).exec(report)?.[1];
      if (value === undefined) throw new Error(`sockperf gave no ${name}:\n${report}`);
      return Number(value);
    });
  },
};

import type { Measure } from '../comparison.js';
import { machineCpuSeconds } from '../../proc.js';
import { iperf } from './iperf.js';

/** The CPU is the whole machine's, both iperf3s included: kernel forwarding runs on their time. */
export const tcpThroughput: Measure = {
  packages: ['iperf3'],
  figures: [
    { title: 'Pod-to-pod TCP', unit: 'Gbit/s', better: 'higher' },
    { title: 'CPU per gigabit of TCP', unit: 'ms', better: 'lower' },
  ],
  async sample(rig, seconds) {
    const before = machineCpuSeconds();
    const received = await iperf(rig, seconds);
    const gigabits = (received.bytes * 8) / 1e9;
    return [gigabits / received.seconds, (1000 * (machineCpuSeconds() - before)) / gigabits];
  },
};

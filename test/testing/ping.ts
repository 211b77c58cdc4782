import type { Host } from '../../lab/index.js';

/**
 * Sends exactly `count` echoes, and waits for every reply. With a plain `-c`, ping gives the last
 * reply only twice the slowest round trip so far, whatever `-W` says.
 */
export function pingExactly(
  from: Host,
  address: string,
  count: number,
  size = 56,
): Promise<string> {
  return from.run(`ping -n -c ${count} -l ${count} -s ${size} -i 90 -w 60 ${address}`);
}

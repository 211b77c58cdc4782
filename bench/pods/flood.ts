import { fileURLToPath } from 'node:url';
import { Lab, type Pod, resource } from '../../lab/index.js';
import type { Study, Table } from '../model.js';
import { interleave, summarise } from '../sampling.js';

const FLOOD = fileURLToPath(new URL('../../../../bench/pods/flood.py', import.meta.url));
const KINDS = ['nothing', 'packets', 'new flows', 'fragments', 'groups', 'unassigned addresses'];
const PINGS_A_SECOND = 100;

/** The share that was answered, and the median round trip of those. */
async function ping(from: Pod, to: Pod, seconds: number): Promise<number[]> {
  const count = seconds * PINGS_A_SECOND;
  const command = `ping -n -c ${count} -i ${1 / PINGS_A_SECOND} -W 1 ${to.address()}`;
  const { stdout } = await from.attempt(command);
  const times = [...stdout.matchAll(/time=([\d.]+) ms/g)].map((match) => Number(match[1]));
  return [(100 * times.length) / count, summarise(times).median];
}

/** One pod floods, while two others of its tenant ping each other through the same worker. */
export const flood: Study = {
  name: 'flood',
  packages: ['python3'],
  run: ({ rounds, seconds }) =>
    Lab.run(async (lab): Promise<Table[]> => {
      const spec = { namespaces: ['shop'], multicast: true };
      lab.manifests.write('blue', resource('RoutingInstance', 'blue', spec));
      const node = await lab.addNode('n1', { flags: { workers: 1 } });
      const rogue = await node.addPod('shop/rogue');
      const sink = await node.addPod('shop/sink');
      const [client, server] = [await node.addPod('shop/client'), await node.addPod('shop/server')];
      sink.spawn([
        'python3',
        '-c',
        'import socket,time; s=socket.socket(2,2); s.bind(("",9)); time.sleep(3600)',
      ]);

      const samples = await interleave(KINDS, rounds, async (kind) => {
        if (kind === 'nothing') return ping(client, server, seconds);
        const flooder = rogue.spawn([
          'python3',
          FLOOD,
          kind,
          sink.address(),
          node.address(),
          `${seconds * 3 + 5}`,
        ]);
        await flooder.waitForOutput(/flooding/);
        const figures = await ping(client, server, seconds);
        const { stderr } = await flooder.stop();
        if (stderr !== '') throw new Error(`the flood of ${kind} failed: ${stderr}`);
        return figures;
      });
      const figures = [
        {
          title: "A neighbour's pings answered, while one pod floods",
          unit: '%',
          better: 'higher',
        },
        { title: "A neighbour's median ping, while one pod floods", unit: 'ms', better: 'lower' },
      ] as const;
      return figures.map((figure, column) => ({
        ...figure,
        compared: false,
        rows: KINDS.map((label, i) => ({
          label,
          ...summarise(samples[i].map((row) => row[column])),
        })),
      }));
    }),
};

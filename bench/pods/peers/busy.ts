/**
 * podrouter beside a thread that spins. Where cores are few, any such thread delays packets, so
 * only the difference between these two peers is due to the thread being the agent's own.
 */
import { fileURLToPath } from 'node:url';
import type { Process } from '../../../lab/index.js';
import type { Peer } from '../comparison.js';
import { podsOn } from './podrouter.js';

const SPINNER = new URL('spin-on-signal.js', import.meta.url);

export const busyNestThread: Peer = {
  name: 'Nest thread spinning',
  async setUp(lab) {
    const node = await lab.addNode('n1', { env: { NODE_OPTIONS: `--import=${SPINNER.href}` } });
    return { ...(await podsOn(node)), disturb: () => spin(node.agent.process) };
  },
};

export const busyBystander: Peer = {
  name: 'another process spinning',
  async setUp(lab) {
    const node = await lab.addNode('n1');
    const idle = 'console.log("ready"); setInterval(() => {}, 1e6)';
    const bystander = node.spawn([
      process.execPath,
      '--import',
      fileURLToPath(SPINNER),
      '-e',
      idle,
    ]);
    await bystander.waitForOutput(/ready/);
    return { ...(await podsOn(node)), disturb: () => spin(bystander) };
  },
};

async function spin(spinner: Process): Promise<void> {
  const from = spinner.stdout.length;
  spinner.signal('SIGUSR2');
  await spinner.waitFor('a spin', () => spinner.stdout.includes('spun', from));
}

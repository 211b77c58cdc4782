// `make example EXAMPLE=two-providers`: the talk's host with two providers, and two default routes.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cable } from '../../lab/cable.js';
import { Narrator } from '../../lab/demo/narrator.js';
import { Lab, transfer, waitFor } from '../../lab/index.js';
import { CHECKOUT } from '../../lab/paths.js';

/** Both providers have a way to it, so only the table that a reply starts in can choose between them. */
const FAR_AWAY = '172.31.0.9';
const PROVIDERS = [
  { name: 'east', nic: 'eth1', network: '198.51.100' },
  { name: 'west', nic: 'eth2', network: '203.0.113' },
];

const manifests = readFileSync(join(CHECKOUT, 'examples/two-providers/manifests.yaml'), 'utf8');
const narrator = new Narrator();
narrator.section('Two providers');
narrator.say(manifests);

await Lab.run(async (lab) => {
  lab.manifests.write('example', manifests);
  const node = await lab.addNode('n1');
  for (const { name, nic, network } of PROVIDERS) {
    const provider = lab.addHost(name);
    cable(node, nic, provider, 'customer', `${network}.1/24`, `${FAR_AWAY}/32`);
    await provider.run(`ip route add 192.168.0.0/24 via ${network}.2`);
    const pod = await node.addPod(`${name}/web`);
    await waitFor(`${nic} to be taken`, () => provider.reaches(`${network}.2`));

    narrator.section(`Provider ${name}`);
    const ping = await provider.attempt(`ping -c 1 -W 10 -I ${FAR_AWAY} ${network}.2`);
    narrator.claim(
      `the router answers ${FAR_AWAY} by the provider that it asked through`,
      ping.code === 0,
    );
    const { source } = await transfer(pod, provider, FAR_AWAY, 1 << 20);
    narrator.claim(
      `a pod of ${name} reaches ${FAR_AWAY} through it`,
      source === pod.tenantAddress(),
    );
    const words = `show routes --routing-instance ${name}`;
    const defaults = (await node.agent.cli(words))
      .split('\n')
      .filter((line) => line.includes(' 0.0.0.0/0'));
    narrator.command(`podrouter ${words} | grep 0.0.0.0/0`, defaults.join('\n'));
  }
});
process.exitCode = narrator.conclude() ? 0 : 1;

// The agent's rules in FORWARD, judged by the real iptables of each back end and by real packets.

import { describe, expect, test } from 'vitest';
import { FAMILIES } from '../../lab/index.js';
import { labForTest } from '../../lab/testing/fixtures.js';
import { tryLockFile } from '../../stack/linux/file-lock.js';
import {
  commandsIn,
  expectEgress,
  expectNoEgress,
  nodeIn,
  privateEnv,
  unmet,
} from './testing/nodes.js';

const OURS = ['-i', '-o'].map(
  (way) => `-A FORWARD ${way} podrouter0 -m comment --comment "added by podrouter" -j ACCEPT`,
);

/** Jumps, a goto, a rule with no target and counters all lie on both sides of our place. */
const BESIDE_DOCKER = `*filter
:INPUT ACCEPT [0:0]
:FORWARD DROP [0:0]
:OUTPUT ACCEPT [0:0]
:DOCKER-USER - [0:0]
:KUBE-SERVICES - [0:0]
[1:10] -A INPUT -p tcp --dport 1 -j KUBE-SERVICES
[2:20] -A FORWARD -i docker0 -j DOCKER-USER
[3:30] -A FORWARD -o docker0 -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT
[4:40] -A FORWARD -i docker0
[5:50] -A OUTPUT -p tcp --dport 2 -g KUBE-SERVICES
[6:60] -A OUTPUT -p tcp --dport 3
[7:70] -A DOCKER-USER -j KUBE-SERVICES
[8:80] -A KUBE-SERVICES -p tcp -m limit --limit 3/min -j REJECT
COMMIT
`;

describe.for(['nft', 'legacy'])('with iptables-%s', (backEnd) => {
  const programs = [`iptables-${backEnd}`, `ip6tables-${backEnd}`];

  function setUp(flags = {}) {
    const lab = labForTest();
    const made = nodeIn(lab, { flags });
    const each = async (rest: string, input?: string) => {
      const outputs: string[] = [];
      for (const program of programs) outputs.push(await made.run(program + rest, input));
      return outputs;
    };
    const lines = async (rest: string, pattern: RegExp) =>
      (await each(rest)).map((text) => text.split('\n').filter((line) => pattern.test(line)));
    const expectForward = (...rules: unknown[]) =>
      expect.poll(() => lines(' -S FORWARD', /^-A/)).toEqual([rules, rules]);
    return { lab, ...made, each, lines, expectForward };
  }

  test('pods pass a policy of DROP, and uninstall leaves the table as it was', async () => {
    const { lab, node, each, lines, uninstall } = setUp();
    await each('-restore --counters', BESIDE_DOCKER);
    const saved = () => lines('-save --counters', /^\[|^:FORWARD ACCEPT|^#.*incompatible/);
    const before = await saved();
    await node.agent.start();
    await expectEgress(lab, await node.addPod('default/web'));
    expect(await unmet(node)).toEqual({});
    const others = (await saved()).map((rules) => rules.filter((each) => !/podrouter/.test(each)));
    expect(others).toEqual(before);

    // What Docker and kube-proxy do: save, and restore.
    for (const program of programs) {
      const env = privateEnv(lab);
      const input = await node.run(`${program}-save --counters`, { env });
      await node.run(`${program}-restore --counters`, { env, input });
    }
    await node.agent.upgrade();
    expect(await lines(' -S', /podrouter/)).toEqual([OURS, OURS]);

    await each(' -A FORWARD -i podrouter0 -o eth9 -j ACCEPT');
    await uninstall();
    await each(' -D FORWARD -i podrouter0 -o eth9 -j ACCEPT');
    expect(await saved()).toEqual(before);
    expect(await lines(' -S', /^-P FORWARD/)).toEqual(programs.map(() => ['-P FORWARD DROP']));
  });

  test("the rules follow a firewall that comes later, and an administrator's drops hold", async () => {
    const { lab, node, run, each, expectForward } = setUp();
    await each(' -A FORWARD -i eth9 -j ACCEPT');
    await node.agent.start();
    const pod = await node.addPod('default/web');
    expect(await unmet(node)).toEqual({});
    await expectForward('-A FORWARD -i eth9 -j ACCEPT');

    await each(' -F FORWARD');
    await each(' -A FORWARD -j REJECT');
    const reject = expect.stringMatching(/^-A FORWARD -j REJECT/);
    await expectForward(...OURS, reject);
    await expectEgress(lab, pod);

    await each('-restore', '*filter\n:FORWARD DROP [0:0]\nCOMMIT\n');
    await expectForward(...OURS);
    await each(' -A FORWARD -p udp -j DROP');
    await expectForward('-A FORWARD -p udp -j DROP', ...OURS);
    await expectEgress(lab, pod);
    for (const [i, family] of FAMILIES.entries()) {
      await run(`${programs[i]} -A FORWARD -d ${lab.outside.address(family)} -j DROP`);
    }
    await unmet(node);
    await expectNoEgress(lab, pod);
    expect(node.agent.log).not.toContain('is not met');
  });

  test('with mending off it changes nothing, and its advice works', async () => {
    const { lab, node, run, each, expectForward } = setUp({ 'mend-node': 'false' });
    await each('-restore', BESIDE_DOCKER);
    await each(' -F FORWARD');
    await each(' -A FORWARD -m mark --mark 0x4000/0x4000 -j ACCEPT');
    await node.agent.start();
    const pod = await node.addPod('default/web');
    const problems = await unmet(node);
    expect(Object.keys(problems)).toEqual(['firewall-forward']);
    await expectForward('-A FORWARD -m mark --mark 0x4000/0x4000 -j ACCEPT');
    await expectNoEgress(lab, pod);

    for (const command of commandsIn(problems['firewall-forward'])) await run(command);
    expect(await unmet(node)).toEqual({});
    await expectEgress(lab, pod);
  });
});

test("a legacy table is changed only under iptables' lock", async () => {
  const lab = labForTest();
  const { node, run } = nodeIn(lab);
  await run('iptables-legacy -P FORWARD DROP');
  const lock = tryLockFile(privateEnv(lab).XTABLES_LOCKFILE)!;
  await node.agent.start();
  await expect.poll(() => node.agent.log).toMatch(/could not mend it: another program holds/);
  expect(await run('iptables-legacy-save')).not.toContain('podrouter');
  lock.release();
  await expectEgress(lab, await node.addPod('default/web'));
});

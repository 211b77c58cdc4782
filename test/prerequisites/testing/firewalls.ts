// The real firewalld and ufw, run from their unpacked packages in one node's network namespace.

import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Lab, Node } from '../../../lab/index.js';
import { unpacked } from '../../../lab/unpacked.js';
import { privateEnv } from './nodes.js';

const PYTHON = '/usr/bin/python3';
const MODULES = 'usr/lib/python3/dist-packages';

function edit(path: string, change: (text: string) => string) {
  writeFileSync(path, change(readFileSync(path, 'utf8')));
}

/** On a bus of its own, and with a /run of its own. */
export async function firewalldOn(lab: Lab, node: Node, backEnd: string) {
  const env = {
    ...privateEnv(lab),
    PYTHONPATH: ['python3-firewall', 'python3-nftables'].map((p) => unpacked(p, MODULES)).join(':'),
  };
  const configuration = join(lab.directory, 'firewalld');
  cpSync(unpacked('firewalld', 'etc/firewalld'), configuration, { recursive: true });
  edit(join(configuration, 'firewalld.conf'), (text) =>
    text.replace(/^FirewallBackend=.*/m, `FirewallBackend=${backEnd}`),
  );
  const busFile = join(lab.directory, 'bus.conf');
  writeFileSync(
    busFile,
    `<busconfig><listen>${env.DBUS_SYSTEM_BUS_ADDRESS}</listen><auth>EXTERNAL</auth>
      <policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>
    </busconfig>`,
  );
  await node.spawn(`dbus-daemon --config-file=${busFile} --print-address`).waitForOutput(/guid/);

  const client = `${PYTHON} ${unpacked('firewalld', 'usr/bin/firewall-cmd')}`;
  const command = (words: string) => node.run(`${client} ${words}`, { env });
  const start = async () => {
    const script = `mount -t tmpfs tmpfs /run
      exec ${PYTHON} ${unpacked('firewalld', 'usr/sbin/firewalld')} --nofork --nopid \\
        --log-target console --system-config ${configuration} \\
        --default-config ${unpacked('firewalld', 'usr/lib/firewalld')}`;
    const daemon = node.spawn(['unshare', '--mount', 'sh', '-ec', script], { env });
    const isRunning = async () => (await node.attempt(`${client} --state`, { env })).code === 0;
    await daemon.waitFor('firewalld', isRunning);
    return daemon;
  };
  return { start, command };
}

/** Gives a way to run `ufw`. It sets no sysctl and loads no module. */
export function ufwOn(lab: Lab, node: Node) {
  const root = join(lab.directory, 'ufw');
  cpSync(`${unpacked('ufw', '')}/.`, root, { recursive: true, dereference: true });
  cpSync(join(root, 'usr/share/ufw/iptables'), join(root, 'etc/ufw'), { recursive: true });
  cpSync(join(root, 'usr/share/ufw/ufw.conf'), join(root, 'etc/ufw/ufw.conf'));
  mkdirSync(join(root, 'run'));
  edit(join(root, 'etc/default/ufw'), (text) =>
    text.replaceAll(/^IPT_(SYSCTL|MODULES)=.*/gm, 'IPT_$1='),
  );
  const env = { ...privateEnv(lab), PYTHONPATH: join(root, MODULES) };
  const ufw = `${PYTHON} ${root}/usr/sbin/ufw --rootdir=${root} --datadir=${root}`;
  return (words: string) => node.run(`${ufw} ${words}`, { env });
}

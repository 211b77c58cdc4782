import { join } from 'node:path';
import { CHECKOUT } from '../../lab/paths.js';
import type { ClusterAccess } from '../cluster/access.js';
import type { Host } from '../cluster/host.js';
import { withDocker } from '../cluster/programs.js';
import { run } from '../command.js';
import { DNS_IMAGE } from './images.js';

/** Starts a Docker daemon that has no network, and holds the base images and CoreDNS. */
export async function startDocker(host: Host): Promise<ClusterAccess['docker']> {
  const address = `unix://${join(host.dir, 'docker.sock')}`;
  const environment = [...withDocker(), `DOCKER_HOST=${address}`];
  const daemon = host.start('dockerd', [
    `--host=${address}`,
    '--bridge=none',
    '--iptables=false',
    '--storage-driver=overlay2',
  ]);
  await daemon.ready(() => run([...environment, 'docker', 'version']));
  // Unlike the rest, this runs npm against the registry, which may need the extra certificates.
  const certificates = `NODE_EXTRA_CA_CERTS=${process.env.NODE_EXTRA_CA_CERTS ?? ''}`;
  const script = join(CHECKOUT, 'e2e/images/import-bases.sh');
  await run([...environment, certificates, script]);
  await run([...environment, join(CHECKOUT, 'e2e/images/import-coredns.sh'), DNS_IMAGE]);
  return {
    command: [...environment, 'docker'],
    host: address,
    buildArguments: [
      '--build-arg=BUILD_IMAGE=localhost/node-build:e2e',
      '--build-arg=RUNTIME_IMAGE=localhost/node-runtime:e2e',
      '--network=none',
    ],
  };
}

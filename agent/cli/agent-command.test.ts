import { expect, test } from 'vitest';
import { agentCommand } from './agent-command.js';

function quietCommand() {
  return agentCommand()
    .exitOverride()
    .configureOutput({ writeErr: () => {} });
}

test.each([
  ['--manifests folder', '--manifests needs --cluster-cidr'],
  ['--manifests folder --cluster-cidr 10.0.0.0/8,10.1.0.0/16', 'must not overlap'],
])('agent %s is refused', async (words, cause) => {
  await expect(quietCommand().parseAsync(words.split(' '), { from: 'user' })).rejects.toThrow(
    cause,
  );
});

test('a flag takes several ranges of one family, and an absent one has no default', () => {
  const command = quietCommand();
  command.parseOptions(['--cluster-cidr', '10.1.0.0/16,10.3.0.0/16']);
  const { clusterCidr, serviceCidr } = command.opts();
  expect([String(clusterCidr), serviceCidr]).toEqual(['10.1.0.0/16,10.3.0.0/16', undefined]);
});
